//! Threaded loops, on rayon's pool.
//!
//! rayon's scheduler is generic, and is compiled again for each closure that it is given. Here it gets only trait
//! objects, so it is compiled once. A loop is cut into a few pieces for each thread, and no result depends on how.

use std::sync::{Once, OnceLock};

use rayon::iter::{IntoParallelIterator, ParallelIterator};

/// Enough that a slow piece does not hold up the rest, and few enough that scratch space for each costs little.
const PIECES_PER_THREAD: usize = 4;

static DEFAULT_COUNT: OnceLock<usize> = OnceLock::new();

/// Gives rayon's global pool so many threads, if a loop here is the first to need it. Until then a program can still
/// build that itself. Only the first call counts.
pub fn set_default_count(count: usize) {
    DEFAULT_COUNT.get_or_init(|| count);
}

fn start_pool() {
    static START: Once = Once::new();
    if let Some(&count) = DEFAULT_COUNT.get()
        && rayon::current_thread_index().is_none()
    {
        // This fails only if the pool is running, which is as good.
        START.call_once(|| _ = rayon::ThreadPoolBuilder::new().num_threads(count).build_global());
    }
}

/// The number of threads in the present pool.
pub fn count() -> usize {
    start_pool();
    rayon::current_num_threads()
}

fn run_all(tasks: Vec<Box<dyn FnOnce() + Send + '_>>) {
    tasks.into_par_iter().for_each(|task| task());
}

fn run_both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    start_pool();
    rayon::join(first, second);
}

/// How many of so many items go in one piece. That is a multiple of `unit`, unless it is all of them.
fn piece_length(items: usize, unit: usize) -> usize {
    if items <= unit || count() == 1 {
        return items;
    }
    items.div_ceil(PIECES_PER_THREAD * count()).next_multiple_of(unit)
}

/// Gives `work` each piece, with the index of its first item.
fn for_pieces<T: Send>(all: &mut [T], unit: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if all.is_empty() {
        return;
    }
    let length = piece_length(all.len(), unit);
    if length >= all.len() {
        return work(0, all);
    }
    let mut tasks = Vec::<Box<dyn FnOnce() + Send>>::new();
    for (number, piece) in all.chunks_mut(length).enumerate() {
        tasks.push(Box::new(move || work(number * length, piece)));
    }
    run_all(tasks);
}

/// Runs two closures, on two threads if one is free.
pub fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    let (mut first, mut second) = (Some(first), Some(second));
    let (mut a, mut b) = (None, None);
    run_both(&mut || a = first.take().map(|work| work()), &mut || b = second.take().map(|work| work()));
    a.zip(b).expect("each closure runs once")
}

/// Gives `work` each chunk of this `size`, with its number. The last may be shorter.
pub fn for_chunks<T: Send>(all: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    for_pieces(all, size, &|first, piece| {
        for (number, chunk) in (first / size..).zip(piece.chunks_mut(size)) {
            work(number, chunk);
        }
    });
}

/// The `entry` at each index below `length`, where it takes about `grain` of them to make a thread worth its cost.
pub fn tabulate<T: Clone + Default + Send>(
    length: usize,
    grain: usize,
    entry: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut all = vec![T::default(); length];
    for_pieces(&mut all, grain, &|first, piece| {
        for (index, own) in (first..).zip(piece) {
            *own = entry(index);
        }
    });
    all
}

/// The result of `work` for each item, in order. One item should be worth a thread.
pub fn map<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    map_with(items, || (), |(), item| work(item))
}

/// The same with `scratch` space, which passes from one item to the next within a piece.
pub fn map_with<T: Send, S, R: Send>(
    items: impl IntoIterator<Item = T>,
    scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, T) -> R + Sync,
) -> Vec<R> {
    let mut slots = Vec::new();
    for item in items {
        slots.push((Some(item), None));
    }
    for_pieces(&mut slots, 1, &|_, piece| {
        let mut scratch = scratch();
        for (item, result) in piece {
            *result = item.take().map(|item| work(&mut scratch, item));
        }
    });
    let mut results = Vec::with_capacity(slots.len());
    for (_, result) in slots {
        results.extend(result);
    }
    results
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn on_threads(count: usize, work: impl FnOnce() + Send) {
        rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work);
    }

    #[test]
    fn loops_give_what_one_thread_would_for_any_length() {
        for (threads, length) in [1, 2, 5].into_iter().flat_map(|count| (0..100).map(move |k| (count, k))) {
            on_threads(threads, || {
                let mut numbers = vec![0; length];
                for_chunks(&mut numbers, 3, |number, chunk| chunk.iter_mut().for_each(|own| *own += number));
                let expected: Vec<_> = (0..length).map(|k| k / 3).collect();
                assert_eq!(numbers, expected);
                assert_eq!(tabulate(length, 7, |k| k / 3), expected);
                assert_eq!(map(0..length, |k| k / 3), expected);
                assert_eq!(map_with(0..length, || 3, |divisor, k| k / *divisor), expected);
            });
        }
    }

    #[test]
    fn two_threads_work_at_once() {
        // Neither side could pass the barrier alone.
        let barrier = Barrier::new(2);
        let meet = || usize::from(barrier.wait().is_leader());
        on_threads(2, || {
            let (a, b) = join(meet, meet);
            assert_eq!(a + b, 1);
            assert_eq!(map(0..2, |_| meet()).iter().sum::<usize>(), 1);
        });
    }
}
