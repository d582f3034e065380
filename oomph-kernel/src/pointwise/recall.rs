//! The values of costly functions, kept from the first pass over a batch for the later ones.
//!
//! Passes differ only in their slopes, and an integrand cannot branch on a dual number. So each makes the same calls of
//! exponentials, logarithms and powers in the same order, and the first pass's results serve for all.

use std::cell::RefCell;

use crate::simd::lanes::Lanes;

/// The arguments of a function, and then its value and its slopes in those.
type Call = [Lanes; 5];

#[derive(Default)]
pub(crate) struct Calls {
    all: Vec<Call>,
    /// How many the running pass has made.
    made: usize,
}

thread_local! {
    /// Those of the pass that is running on this thread, if it keeps any.
    static RUNNING: RefCell<Option<Calls>> = const { RefCell::new(None) };
}

/// Takes the calls back from the thread, also if the integrand panics.
struct Lent<'a>(&'a mut Calls);

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        *self.0 = RUNNING.take().unwrap_or_default();
    }
}

impl Calls {
    /// Forgets them, for a new batch.
    pub fn clear(&mut self) {
        self.all.clear();
    }

    /// Runs a pass that uses those which are known, and adds any others.
    pub fn pass(&mut self, run: impl FnOnce()) {
        RUNNING.set(Some(Calls { all: std::mem::take(&mut self.all), made: 0 }));
        let _lent = Lent(self);
        run();
    }
}

/// The value and slopes of the next call, if an earlier pass has made it with these arguments.
#[inline(never)]
fn recall(arguments: &[Lanes; 2]) -> Option<[Lanes; 3]> {
    RUNNING.with_borrow_mut(|calls| {
        let calls = calls.as_mut()?;
        calls.made += 1;
        let [a, b, results @ ..] = calls.all.get(calls.made - 1)?;
        ([a, b] == arguments.each_ref()).then_some(*results)
    })
}

#[inline(never)]
fn keep(call: &Call) {
    RUNNING.with_borrow_mut(|calls| {
        if let Some(calls) = calls.as_mut().filter(|calls| calls.made == calls.all.len() + 1) {
            calls.all.push(*call);
        }
    });
}

/// The value and slopes that `compute` gives for some arguments.
#[inline(always)]
pub(super) fn once(arguments: [Lanes; 2], compute: impl FnOnce() -> [Lanes; 3]) -> [Lanes; 3] {
    if let Some(known) = recall(&arguments) {
        return known;
    }
    let [value, first, second] = compute();
    keep(&[arguments[0], arguments[1], value, first, second]);
    [value, first, second]
}
