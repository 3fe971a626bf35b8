//! Every method against the exact results. The tests on random problems share one run.

use std::path::Path;
use std::sync::LazyLock;

use phimv::Method;

use crate::judge::Verdict;
use crate::methods::METHODS;
use crate::solve::HandOver;
use crate::tally::{Record, Tally};
use crate::{assert_none, draw, file, is_rare, seeds};

/// As many as take about 30 seconds.
const PROBLEMS: u64 = 400;
/// A flag must mean something: one call in 200 may raise it needlessly.
const FALSE_ALARMS: f64 = 0.005;
/// A method that flagged whatever it got wrong would keep the promise. It may do so in one call of 100.
const SPOILED: f64 = 0.01;
/// Of the operators that are drawn to hide an unstable mode, one in 50 may succeed.
const UNSEEN: f64 = 0.02;

static RANDOM: LazyLock<Tally> = LazyLock::new(|| {
    let mut tally = Tally::default();
    for seed in seeds(PROBLEMS) {
        let problem = draw::problem(seed);
        if let (true, Some(folder)) = (tally.add(&problem), std::env::var_os("PHIMV_WRITE")) {
            std::fs::create_dir_all(&folder).unwrap();
            let name = format!("{}-{seed}.txt", problem.calls[0].operator.family.to_lowercase());
            std::fs::write(Path::new(&folder).join(name), file::write(&problem)).unwrap();
        }
    }
    println!("{tally}");
    tally
});

/// A complaint that lists the records that pass `test`, unless they are at most this share.
fn excess(what: &str, records: &[&Record], share: f64, test: impl Fn(&Record) -> bool) -> Option<String> {
    let found: Vec<_> = records.iter().filter(|record| test(record)).map(|record| &record.label[..]).collect();
    let (count, total) = (found.len(), records.len());
    println!("{what} in {count} of {total} calls");
    let complaint = || format!("{what} in {count} of {total} calls, above a share of {share}:\n{}", found.join("\n"));
    (!is_rare(count, share, total)).then(complaint)
}

#[test]
fn results_keep_the_promise_and_estimates_are_honest() {
    assert_none(&RANDOM.faults(HandOver::On));
}

#[test]
fn each_method_keeps_the_promise_alone() {
    assert_none(&RANDOM.faults(HandOver::Off));
}

#[test]
fn false_alarms_are_few() {
    let complaints = [HandOver::On, HandOver::Off].map(|hand_over| {
        let results: Vec<_> = RANDOM.records.iter().filter(|r| r.hand_over == hand_over && r.used.is_some()).collect();
        let what = format!("hand-over {hand_over:?}: a false alarm");
        excess(&what, &results, FALSE_ALARMS, |record| record.verdict == Ok(Verdict::FalseAlarm))
    });
    assert_none(&complaints.into_iter().flatten().collect::<Vec<_>>());
}

#[test]
fn an_unstable_mode_is_seldom_unseen() {
    let results: Vec<_> = RANDOM.records.iter().filter(|record| record.unstable && record.used.is_some()).collect();
    let unseen = excess("an unseen mode", &results, UNSEEN, |record| record.verdict == Ok(Verdict::Unseen));
    assert_none(unseen.as_slice());
}

#[test]
fn a_flag_seldom_stands_in_for_a_result() {
    let mut complaints = Vec::new();
    for expected in &METHODS {
        for hand_over in [HandOver::On, HandOver::Off] {
            let what = format!("{}, hand-over {hand_over:?}: a spoiled result", expected.name());
            let calls = RANDOM.of(expected, hand_over);
            complaints.extend(excess(&what, &calls, SPOILED, |record| record.verdict == Ok(Verdict::Spoiled)));
        }
    }
    assert_none(&complaints);
}

#[test]
fn a_method_alone_seldom_gives_up() {
    let complaints = METHODS.iter().filter_map(|expected| {
        let mut calls = RANDOM.of(expected, HandOver::Off);
        calls.retain(|record| record.within_limit);
        let what = format!("{} gave up", expected.name());
        excess(&what, &calls, expected.gives_up, |record| record.verdict == Ok(Verdict::GaveUp))
    });
    assert_none(&complaints.collect::<Vec<_>>());
}

#[test]
fn a_forced_method_seldom_hands_over() {
    let complaints = METHODS.iter().filter(|expected| expected.method != Method::Auto).filter_map(|expected| {
        let mut results = RANDOM.of(expected, HandOver::On);
        // A tiny share of a mode that outgrows the rest is what the hand-over is for.
        results.retain(|record| record.used.is_some() && !record.unstable);
        let what = format!("{} handed over", expected.name());
        excess(&what, &results, expected.replaced, |record| record.used != Some(expected.method))
    });
    assert_none(&complaints.collect::<Vec<_>>());
}

#[test]
fn auto_uses_every_method() {
    let used: Vec<_> = RANDOM.of(&METHODS[0], HandOver::On).iter().filter_map(|record| record.used).collect();
    let complaints = METHODS.iter().filter_map(|expected| {
        let (method, total) = (expected.method, used.len());
        let others = used.iter().filter(|&&used| used != method).count();
        let complaint = || format!("AUTO ended with {method:?} in only {} of {total} calls", total - others);
        (!is_rare(others, 1.0 - expected.chosen, total)).then(complaint)
    });
    assert_none(&complaints.collect::<Vec<_>>());
}

#[test]
fn problems_that_once_showed_a_fault_show_none() {
    let mut faults = Vec::new();
    for (name, problem) in file::regressions() {
        let mut tally = Tally::default();
        tally.add(&problem);
        let own = [HandOver::On, HandOver::Off].into_iter().flat_map(|hand_over| tally.faults(hand_over));
        faults.extend(own.map(|fault| format!("{name}: {fault}")));
    }
    assert_none(&faults);
}
