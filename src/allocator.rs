//! The program's allocator.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

/// Blocks from this size up go back to the system as soon as they are freed, and grow without a copy.
const LARGE: usize = 48 << 20;

/// mimalloc keeps freed memory in huge pages for reuse: faulting in fresh pages would cost a solve as much as its
/// arithmetic. But an upload that it kept would count against the memory of the job that follows.
pub struct Allocator;

fn serving(size: usize) -> &'static dyn GlobalAlloc {
    if size < LARGE { &MiMalloc } else { &System }
}

/// Asks for huge pages behind a large block, which then takes one page fault where it would take 512.
///
/// # Safety
///
/// `block` is null, or a live block of `size` bytes from [`serving`].
unsafe fn on_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= LARGE && !block.is_null() {
        // SAFETY: the block is the system allocator's, and this advice changes no memory. It covers the block's
        // whole mapping, since one that it split could not grow in place.
        unsafe {
            let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let length = offset + libc::malloc_usable_size(block.cast());
            libc::madvise(block.wrapping_sub(offset).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = size;
    block
}

// SAFETY: a block's size alone picks its allocator, so each block returns to the one that made it.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        unsafe { on_huge_pages(serving(layout.size()).alloc(layout), layout.size()) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        unsafe { on_huge_pages(serving(layout.size()).alloc_zeroed(layout), layout.size()) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { serving(layout.size()).dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that `block` has `layout`, and that `size` makes a valid layout with its
        // alignment. A new block overlaps no live one.
        unsafe {
            if (layout.size() < LARGE) == (size < LARGE) {
                return serving(size).realloc(block, layout, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
