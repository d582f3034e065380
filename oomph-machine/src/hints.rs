//! Hints that some memory is about to be used. They change no value, and may do nothing.

#![allow(unsafe_code)]

use std::ops::Range;

use crate::threads;

/// The bytes that are mapped in one call: a multiple of any page, and small enough to stay in cache.
const STRETCH: usize = 1 << 18;
const HUGE_PAGE: usize = 1 << 21;
const LINE: usize = 64;

/// Asks the processor for the cache line that is `bytes` after the start of `item`.
#[inline(always)]
pub fn prefetch_line<T: ?Sized>(item: &T, bytes: usize) {
    let _address = std::ptr::from_ref(item).cast::<i8>().wrapping_add(bytes);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it accepts any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
    }
}

/// Asks for a range of `items`, which may reach beyond them.
#[inline(always)]
pub fn prefetch<T>(items: &[T], range: Range<usize>) {
    let mut bytes = range.start * size_of::<T>();
    while bytes < range.end * size_of::<T>() {
        prefetch_line(items, bytes);
        bytes += LINE;
    }
}

/// Asks for only the start of each.
#[inline(always)]
pub fn prefetch_each<T>(items: &[T], range: Range<usize>) {
    for index in range {
        prefetch_line(items, index * size_of::<T>());
    }
}

/// Zeros that are all going to be overwritten, mapped on all threads and in huge pages where there are any.
pub fn mapped_zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    let zeros = vec![T::default(); length];
    let Pages(all) = Pages::of(&zeros);
    let map = |page: usize| advise(page * HUGE_PAGE..(page + 1) * HUGE_PAGE, Advice::MapNow);
    threads::map(all.start.div_ceil(HUGE_PAGE)..all.end / HUGE_PAGE, map);
    zeros
}

/// A fresh allocation that is going to be filled. A fault for each page is the dearest way to map it.
pub struct Pages(Range<usize>);

impl Pages {
    /// Asks for huge pages.
    pub fn of<T>(items: &[T]) -> Self {
        let all = addresses(items);
        advise(all.start.next_multiple_of(HUGE_PAGE)..all.end / HUGE_PAGE * HUGE_PAGE, Advice::HugePages);
        Pages(all)
    }

    /// Maps the stretches that begin within `part`, and end within the allocation.
    #[inline]
    pub fn map<T>(&self, part: &[T]) {
        let part = addresses(part);
        let end = part.end.next_multiple_of(STRETCH).min(self.0.end / STRETCH * STRETCH);
        advise(part.start.next_multiple_of(STRETCH)..end, Advice::MapNow);
    }
}

enum Advice {
    HugePages,
    MapNow,
}

#[inline]
fn advise(_addresses: Range<usize>, _advice: Advice) {
    #[cfg(target_os = "linux")]
    if !_addresses.is_empty() {
        let advice = match _advice {
            Advice::HugePages => libc::MADV_HUGEPAGE,
            Advice::MapNow => libc::MADV_POPULATE_WRITE,
        };
        // SAFETY: neither advice changes any content. A kernel that lacks one refuses it, which is harmless.
        unsafe {
            libc::madvise(_addresses.start as _, _addresses.len(), advice);
        }
    }
}

fn addresses<T>(items: &[T]) -> Range<usize> {
    items.as_ptr().addr()..items.as_ptr().addr() + size_of_val(items)
}
