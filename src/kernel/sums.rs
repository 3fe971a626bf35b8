//! Sums over the entries of vectors. Each is asked for in a pass, which gives a ticket, and read with that ticket once
//! all ranks have added their parts.

use super::memory;
use crate::Result;
use crate::scalar::C;

/// Where a sum lies, and in which round it was asked for.
#[derive(Clone, Copy, Default)]
struct Place {
    index: u16,
    round: u16,
}

/// A ticket for ‖x‖².
#[derive(Clone, Copy, Default)]
pub struct Square(Place);

/// A ticket for x* y.
#[derive(Clone, Copy, Default)]
pub struct Dot {
    place: Place,
    complex: bool,
}

/// A ticket for the sum of one number from each rank.
#[derive(Clone, Copy, Default)]
pub struct Total(Place);

/// The sums of one round. A round ends with a reduction, and its tickets hold until the next sum is asked for.
pub struct Sums {
    values: Vec<f64>,
    round: u16,
    closed: bool,
}

impl Sums {
    /// Room for this many numbers in a round.
    pub(super) fn new(capacity: usize) -> Result<Self> {
        Ok(Self { values: memory::with_capacity(capacity)?, round: 0, closed: true })
    }

    /// Starts a new round if the last has ended.
    pub(super) fn open(&mut self) {
        if std::mem::take(&mut self.closed) {
            self.values.clear();
            self.round = self.round.wrapping_add(1);
        }
    }

    /// The place of a sum that will be appended after `ahead` others.
    fn place(&self, ahead: usize) -> Place {
        Place { index: (self.values.len() + ahead) as u16, round: self.round }
    }

    pub(super) fn promise_square(&self, ahead: usize) -> Square {
        Square(self.place(ahead))
    }

    pub(super) fn promise_dot(&self, ahead: usize, complex: bool) -> Dot {
        Dot { place: self.place(ahead), complex }
    }

    /// Appends the sums that were promised.
    pub(super) fn deliver(&mut self, values: impl Iterator<Item = f64>) {
        self.values.extend(values);
    }

    /// Asks for the sum of `value` over the ranks.
    pub fn ask_total(&mut self, value: f64) -> Total {
        self.open();
        let place = self.place(0);
        self.values.push(value);
        Total(place)
    }

    /// Asks for a squared norm of which this rank's part is known.
    pub fn ask_square(&mut self, own_part: f64) -> Square {
        Square(self.ask_total(own_part).0)
    }

    /// Ends the round, and gives this rank's numbers, to be replaced by their sums over all ranks.
    pub fn close(&mut self) -> &mut [f64] {
        self.open();
        self.closed = true;
        &mut self.values
    }

    /// Withdraws the latest sum from the round, and gives this rank's part of it.
    pub fn withdraw(&mut self, ticket: Square) -> f64 {
        let value = self.own_part(ticket);
        assert_eq!(usize::from(ticket.0.index) + 1, self.values.len());
        self.values.pop();
        value
    }

    /// This rank's part of a sum, before the reduction.
    pub fn own_part(&self, ticket: Square) -> f64 {
        debug_assert!(!self.closed && ticket.0.round == self.round, "the sum has been reduced");
        self.values[usize::from(ticket.0.index)]
    }

    fn read(&self, place: Place, offset: usize) -> f64 {
        debug_assert!(self.closed, "the sum has not been reduced");
        debug_assert_eq!(place.round, self.round, "the ticket is from another round");
        self.values[usize::from(place.index) + offset]
    }

    /// ‖x‖².
    pub fn square(&self, ticket: Square) -> f64 {
        self.read(ticket.0, 0)
    }

    /// ‖x‖.
    pub fn norm(&self, ticket: Square) -> f64 {
        self.square(ticket).sqrt()
    }

    pub fn dot(&self, ticket: Dot) -> C {
        C::new(self.read(ticket.place, 0), if ticket.complex { self.read(ticket.place, 1) } else { 0.0 })
    }

    pub fn total(&self, ticket: Total) -> f64 {
        self.read(ticket.0, 0)
    }
}
