//! The imports between the files of `src` point one way.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The text of each module under `folder`, by its path, without its unit tests.
fn read_modules(folder: &Path, parent: &str, modules: &mut BTreeMap<String, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { parent.into() } else { format!("{parent}::{name}") };
        if path.is_dir() && name != "tests" {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            modules.insert(module, text.split("#[cfg(test)]\nmod tests {").next().unwrap().into());
        }
    }
}

/// The full paths that the `use` lines of `module` name within this crate.
fn imports(module: &str, text: &str) -> Vec<String> {
    let parent = module.rsplit_once("::").unwrap().0;
    let mut paths = Vec::new();
    for rest in text.split("use ").skip(1) {
        let tree = rest.split(';').next().unwrap();
        let (stem, leaves) = tree.split_once('{').unwrap_or((tree, ""));
        let stem = stem.strip_prefix("super").map_or(stem.into(), |rest| format!("{parent}{rest}"));
        if stem.starts_with("crate::") {
            assert!(!stem.contains("super"), "{module}: write {tree} from `crate`");
            let leaves = leaves.trim_end_matches([',', '}', '\n']).split(',');
            paths.extend(leaves.map(|leaf| format!("{stem}{}", leaf.trim())));
        }
    }
    paths
}

/// A `mod.rs` counts as importing its files, so they may take nothing from it.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut modules = BTreeMap::new();
    read_modules(Path::new("src"), "crate", &mut modules);
    let home = |path: &str| modules.keys().rfind(|module| format!("{path}::").starts_with(&format!("{module}::")));
    let mut needs = BTreeMap::new();
    for (module, text) in &modules {
        let children = modules.keys().filter(|other| other.starts_with(&format!("{module}::")));
        needs
            .insert(module, Vec::from_iter(imports(module, text).iter().filter_map(|path| home(path)).chain(children)));
    }
    assert!(needs[&"crate::cli::serve".to_owned()].iter().any(|module| *module == "crate::api"));

    // Take away the modules that need none of the rest, until there are no such.
    while let Some((&free, _)) = needs.iter().find(|(_, needed)| needed.iter().all(|other| !needs.contains_key(other)))
    {
        needs.remove(free);
    }
    // Each that is left needs another, so a walk among them comes round.
    let mut walk = Vec::from_iter(needs.keys().next());
    while let Some(next) = walk.last().and_then(|last| needs[*last].iter().find(|other| needs.contains_key(*other))) {
        if let Some(start) = walk.iter().position(|module| *module == next) {
            panic!("each of these imports the next, and the last the first: {:#?}", &walk[start..]);
        }
        walk.push(next);
    }
}
