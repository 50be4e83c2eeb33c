//! Seeded runs against a network that reorders, loses and doubles everything, with restarts.

use std::collections::HashSet;

use fastrand::Rng;

use super::*;

const USERS: [&str; 2] = ["engine7", "medic4"];
const TARGETS: [&str; 2] = ["fire", "hazmat"];
const DISPATCHERS: [&str; 2] = ["desk1", "desk2"];

#[derive(Clone)]
enum Packet {
    Checked(RequestId, bool),
    Response(RequestId, Delivery),
    /// An outcome, with the request that truly caused it.
    Outcome(RequestId, Outcome),
}

struct Run {
    rng: Rng,
    bench: Bench,
    in_transit: Vec<Packet>,
    checks_seen: usize,
    sends_seen: usize,
    settled: usize,
}

#[test]
fn no_outcome_settles_the_wrong_request_and_none_is_sent_twice() {
    let mut settled = 0;
    for seed in 0..500 {
        let mut run = Run::new(seed);
        for _ in 0..200 {
            run.step(seed);
        }
        run.finish(seed);
        settled += run.settled;
    }
    assert!(settled > 2000, "the runs settled only {settled} requests, and prove little");
}

impl Run {
    fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            bench: Bench::new(),
            in_transit: Vec::new(),
            checks_seen: 0,
            sends_seen: 0,
            settled: 0,
        }
    }

    fn step(&mut self, seed: u64) {
        match self.rng.u8(..100) {
            0..30 => self.submit(),
            30..90 => self.deliver_any_packet(seed),
            90..98 => self.bench.pass(Duration::from_secs(self.rng.u64(..200))),
            _ => self.bench.restart(),
        }
        self.answer_what_left();
    }

    fn submit(&mut self) {
        let rng = &mut self.rng;
        let kind = rng.choice([Kind::Group, Kind::Private]).unwrap();
        let request = Request {
            kind,
            dispatcher: rng.choice(DISPATCHERS).unwrap().parse().unwrap(),
            verify_affiliation: kind == Kind::Group && rng.bool(),
            ..self.bench.request(rng.choice(USERS).unwrap(), rng.choice(TARGETS).unwrap())
        };
        let in_flight = self.bench.stored.keys().any(|other| {
            let other = &self.bench.last(*other).request;
            other.state.is_in_flight() && is_alike(other, &request)
        });
        assert_eq!(self.bench.submit(request).is_err(), in_flight);
    }

    fn answer_what_left(&mut self) {
        for &id in &self.bench.checks[self.checks_seen..] {
            self.in_transit.push(Packet::Checked(id, self.rng.u8(..4) > 0));
        }
        for &id in &self.bench.sent[self.sends_seen..] {
            let timeout = Delivery::Answered { status: 408, warning: None };
            let deliveries = [DELIVERED, DELIVERED, FORBIDDEN, timeout, Delivery::ConnectionBroke];
            let delivery = self.rng.choice(deliveries).unwrap();
            if delivery != FORBIDDEN {
                let request = &self.bench.last(id).request;
                let outcome = Outcome {
                    kind: request.kind,
                    dispatcher: None,
                    remote_user: request.remote_user.clone(),
                    target: request.target.clone(),
                    verdict: self.rng.choice([Verdict::Success, Verdict::Fail]).unwrap(),
                };
                self.in_transit.push(Packet::Outcome(id, outcome));
            }
            self.in_transit.push(Packet::Response(id, delivery));
        }
        (self.checks_seen, self.sends_seen) = (self.bench.checks.len(), self.bench.sent.len());
    }

    fn deliver_any_packet(&mut self, seed: u64) {
        let Some(index) = self.rng.choice(0..self.in_transit.len()) else { return };
        let packet = self.in_transit.swap_remove(index);
        match self.rng.u8(..10) {
            0 => return,
            1 | 2 => self.in_transit.push(packet.clone()),
            _ => {}
        }
        let bench = &mut self.bench;
        match packet {
            Packet::Checked(id, passed) => {
                let result = passed.then_some(()).ok_or(Cause::new(CauseCode::NotAffiliated, ""));
                bench.procedure.handle_checked(bench.now, id, result);
            }
            Packet::Response(id, delivery) => {
                bench.procedure.handle_delivery(bench.now, id, delivery);
            }
            Packet::Outcome(origin, outcome) => {
                let origin = bench.last(origin).request.clone();
                if let Ok(id) =
                    bench.procedure.handle_outcome(bench.now, &origin.dispatcher, &outcome)
                {
                    assert!(is_alike(&bench.last(id).request, &origin), "seed {seed}: crossed");
                    self.settled += 1;
                }
            }
        }
        bench.run();
    }

    fn finish(&mut self, seed: u64) {
        let bench = &mut self.bench;
        bench.restart();
        bench.pass(TIMEOUT);
        bench.pass(LATE_OUTCOME_WINDOW);
        assert_eq!(bench.procedure.attempts.len(), 0, "seed {seed}: a request is never forgotten");

        let sent: HashSet<_> = bench.sent.iter().collect();
        assert_eq!(sent.len(), bench.sent.len(), "seed {seed}: sent twice");
        for (id, records) in &bench.stored {
            let state = bench.state(*id);
            assert!(!state.is_in_flight(), "seed {seed}: in flight for ever");
            assert_eq!(sent.contains(id), state != State::Refused, "seed {seed}: {state}");
            for (before, after) in records.iter().zip(&records[1..]) {
                let (before, after) = (&before.request, &after.request);
                assert_eq!(after.revision, before.revision + 1, "seed {seed}");
                assert!(may_follow(before.state, after.state), "seed {seed}: {before:?} {after:?}");
            }
        }
    }
}

fn is_alike(one: &Request, other: &Request) -> bool {
    (&one.dispatcher, one.kind, &one.remote_user, &one.target)
        == (&other.dispatcher, other.kind, &other.remote_user, &other.target)
}

fn may_follow(before: State, after: State) -> bool {
    use State::*;
    match before {
        Checking => matches!(after, Sending | Refused),
        Sending => after != Checking && after != Sending,
        Accepted => matches!(after, Succeeded | Failed | Unknown),
        Unknown => matches!(after, Unknown | Succeeded | Failed | Rejected),
        Succeeded | Failed => after == before || after == Rejected,
        Rejected | Refused => false,
    }
}
