//! Following a stream of server-sent events.

use std::io::{BufRead, BufReader};
use std::time::{Duration, Instant};

use reqwest::Method;
use serde::Serialize;
use serde_json::Value as Json;

use super::transport::{PATIENCE, Patience, Payload, Remote};
use crate::failure::Result;
use crate::job::EventKind;

#[derive(Serialize)]
pub(in crate::cli) struct Event {
    pub id: u64,
    pub event: EventKind,
    pub data: Json,
}

impl Remote {
    /// Shows each event at `path` once, however often the stream breaks, and returns the data of `done`.
    pub fn follow(&self, path: &str, mut show: impl FnMut(&Event) -> Result<()>) -> Result<Json> {
        let (mut last, mut patience) = (0, Patience::default());
        loop {
            let reply = self.send(Method::GET, path, &[("Last-Event-ID", &last.to_string())], Payload::None)?;
            let opened = Instant::now();
            for event in events(BufReader::new(self.body(reply))) {
                show(&event)?;
                if event.event == EventKind::Done {
                    return Ok(event.data);
                }
                (last, patience) = (event.id, Patience::default());
            }
            // One that lasted was sound, even if it had nothing to say.
            if opened.elapsed() > PATIENCE / 4 {
                patience = Patience::default();
            }
            patience.wait(Duration::ZERO, self.unreachable("the stream of events broke off"))?;
        }
    }
}

/// The whole events of a stream, until it ends or breaks. Those of an unknown kind are passed over.
fn events(stream: impl BufRead) -> impl Iterator<Item = Event> {
    let (mut id, mut event, mut data) = (None, None, None);
    stream.lines().map_while(Result::ok).filter_map(move |line| {
        match line.split_once(':').map(|(name, value)| (name, value.trim())) {
            Some(("id", value)) => id = value.parse().ok(),
            Some(("event", value)) => event = serde_json::from_value(value.into()).ok(),
            Some(("data", value)) => data = serde_json::from_str(value).ok(),
            None if line.is_empty() => return Some(Event { data: data.take()?, id: id?, event: event? }),
            _ => {}
        }
        None
    })
}

#[cfg(test)]
mod tests {
    use super::events;

    #[test]
    fn a_stream_cut_anywhere_gives_only_whole_events() {
        let (first, rest) = ("id: 1\nevent: state\ndata: 12\n\n", ":\n\nid: 2\nevent: iteration\ndata: 34\n\n");
        let stream = format!("{first}{rest}");
        for cut in 0..=stream.len() {
            let seen = Vec::from_iter(events(&stream.as_bytes()[..cut]).map(|event| (event.id, event.data)));
            let whole = usize::from(cut >= first.len()) + usize::from(cut == stream.len());
            assert_eq!(seen, [(1, 12.into()), (2, 34.into())][..whole]);
        }
    }
}
