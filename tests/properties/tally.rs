//! Runs every method on problems, with the hand-over on and off, and counts the verdicts.

use std::fmt;

use phimv::Method;

use crate::judge::{Verdict, judge};
use crate::methods::{Expected, METHODS};
use crate::problem::{Call, Problem};
use crate::solve::{HandOver, solve};

/// One call by one method.
pub struct Record {
    /// The name of its row of `METHODS`.
    pub asked: String,
    pub hand_over: HandOver,
    /// The method that gave the result, if there is one.
    pub used: Option<Method>,
    /// Its matvecs and solves, or none.
    pub matvecs: u64,
    /// Whether the limit on matvecs was surely enough for the method that was asked for.
    pub within_limit: bool,
    pub unstable: bool,
    pub verdict: Result<Verdict, String>,
    pub label: String,
}

#[derive(Default)]
pub struct Tally {
    pub records: Vec<Record>,
    /// n of each problem.
    pub orders: Vec<usize>,
}

impl Tally {
    /// Returns whether the problem showed a fault.
    pub fn add(&mut self, problem: &Problem) -> bool {
        let before = self.records.len();
        let exact: Vec<_> = problem.calls.iter().map(Call::exact_columns).collect();
        for expected in METHODS.iter().filter(|expected| problem.calls.iter().all(expected.is_tried)) {
            // With a mass matrix there is no method to hand over to.
            for hand_over in
                [HandOver::On, HandOver::Off].into_iter().take(if expected.form.has_mass() { 1 } else { 2 })
            {
                for (k, outcome) in solve(problem, expected, hand_over).iter().enumerate() {
                    let call = &problem.calls[k];
                    self.records.push(Record {
                        asked: expected.name(),
                        hand_over,
                        used: outcome.as_ref().ok().map(|(_, statistics)| statistics.method),
                        matvecs: outcome.as_ref().map_or(0, |(_, statistics)| statistics.matvecs + statistics.solves),
                        within_limit: !expected.may_refuse(problem, call),
                        unstable: call.operator.hides_an_unstable_mode(),
                        verdict: judge(problem, call, (expected, hand_over), outcome, &exact[k]),
                        label: format!("{}, {}, hand-over {hand_over:?}", problem.describe(k), expected.name()),
                    });
                }
            }
        }
        self.orders.push(problem.calls[0].n());
        self.records[before..].iter().any(|record| record.verdict.is_err())
    }

    pub fn of(&self, expected: &Expected, hand_over: HandOver) -> Vec<&Record> {
        let name = expected.name();
        self.records.iter().filter(|record| record.asked == name && record.hand_over == hand_over).collect()
    }

    pub fn faults(&self, hand_over: HandOver) -> Vec<String> {
        let own = self.records.iter().filter(|record| record.hand_over == hand_over);
        own.filter_map(|record| Some(format!("{}: {}", record.label, record.verdict.as_ref().err()?))).collect()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Verdict::*;
        write!(f, "{} problems, of order", self.orders.len())?;
        for orders in [1..17, 17..100, 100..300, 300..1000, 1000..10000] {
            let count = self.orders.iter().filter(|&n| orders.contains(n)).count();
            write!(f, "  {orders:?}: {:.0}%", 100.0 * count as f64 / self.orders.len() as f64)?;
        }
        let verdicts = [Accurate, Flagged, FalseAlarm, Spoiled, Unseen, OutOfRange, Refused, GaveUp];
        write!(f, "\n{:24}{:>7}{:>7}", "hand-over", "Calls", "Faults")?;
        verdicts.iter().try_for_each(|verdict| write!(f, "{:>11}", format!("{verdict:?}")))?;
        writeln!(f, "{:>11}  Results by", "Matvecs")?;
        for (hand_over, expected) in
            [HandOver::On, HandOver::Off].iter().flat_map(|h| METHODS.iter().map(move |e| (h, e)))
        {
            let records = self.of(expected, *hand_over);
            let count = |test: &dyn Fn(&Record) -> bool| records.iter().filter(|record| test(record)).count();
            let name = format!("{hand_over:?} {}", expected.name());
            write!(f, "{name:24}{:7}{:7}", records.len(), count(&|record| record.verdict.is_err()))?;
            verdicts
                .iter()
                .try_for_each(|&verdict| write!(f, "{:11}", count(&|record| record.verdict == Ok(verdict))))?;
            write!(f, "{:11}", records.iter().map(|record| record.matvecs).sum::<u64>())?;
            let methods = METHODS.chunk_by(|a, b| a.method == b.method).map(|rows| rows[0].method);
            let uses = methods.map(|method| (method, count(&|record| record.used == Some(method))));
            uses.filter(|(_, count)| *count > 0).try_for_each(|(method, count)| write!(f, "  {method:?} {count}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
