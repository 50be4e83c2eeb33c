//! Seeded runs of concurrent changes against a server whose packets are delayed, reordered, doubled
//! and lost. The SIP layer drops a NOTIFY that is older than one it has seen, but this network does
//! not even do that.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fastrand::Rng;

use super::*;

const ORIGINAL: [&str; 2] = ["fire", "ems"];
const ADDED: [&str; 5] = ["a", "b", "c", "d", "e"];

#[derive(Clone)]
enum Packet {
    Subscribe(Ticket),
    Notify(Ticket, Presence),
    Publish(JobId, GroupList),
    Published(JobId),
    /// The server's second step, from `affiliating` to `affiliated`.
    Confirm(String),
}

struct Run {
    rng: Rng,
    coordinator: Coordinator,
    now: Instant,
    in_transit: Vec<Packet>,
    groups: BTreeMap<String, shared::AffiliationStatus>,
    watchers: Vec<Ticket>,
    open: HashMap<JobId, String>,
    /// What the user had, and what we have told a dispatcher that they have.
    promised: BTreeSet<String>,
    changed: usize,
}

#[test]
fn concurrent_changes_never_lose_an_affiliation() {
    let mut changed = 0;
    for seed in 0..2000 {
        let mut run = Run::new(seed);
        for _ in 0..300 {
            run.step();
            let lost: Vec<_> =
                run.promised.iter().filter(|it| !run.groups.contains_key(*it)).collect();
            assert!(lost.is_empty(), "seed {seed} lost {lost:?}");
        }
        run.coordinator.handle_timeout(run.now + TIMEOUT);
        run.act();
        assert!(run.open.is_empty(), "seed {seed}: a job never finished");
        changed += run.changed;
    }
    assert!(changed > 4000, "the runs made only {changed} changes, and prove little");
}

impl Run {
    fn new(seed: u64) -> Self {
        let original = ORIGINAL.map(|group| id(group).to_string());
        Self {
            rng: Rng::with_seed(seed),
            coordinator: Coordinator::new(TIMEOUT, seed),
            now: Instant::now(),
            in_transit: Vec::new(),
            groups: original.iter().map(|group| (group.clone(), Affiliated)).collect(),
            watchers: Vec::new(),
            open: HashMap::new(),
            promised: original.into(),
            changed: 0,
        }
    }

    fn step(&mut self) {
        match self.rng.u8(..100) {
            0..8 => {
                let group = self.rng.choice(ADDED).unwrap();
                let job = self.coordinator.submit(self.now, wish(Goal::Affiliate, group));
                self.open.insert(job, id(group).to_string());
            }
            8..12 => {
                self.now += Duration::from_secs(self.rng.u64(..6));
                self.coordinator.handle_timeout(self.now);
            }
            _ => self.deliver_any_packet(),
        }
        self.act();
    }

    fn deliver_any_packet(&mut self) {
        let Some(index) = self.rng.choice(0..self.in_transit.len()) else { return };
        match self.in_transit.swap_remove(index) {
            Packet::Subscribe(ticket) => {
                self.watchers.push(ticket);
                self.in_transit.push(Packet::Notify(ticket, self.presence()));
            }
            Packet::Notify(ticket, presence) => match self.rng.u8(..10) {
                0 => {}
                luck => {
                    if luck == 1 {
                        self.in_transit.push(Packet::Notify(ticket, presence.clone()));
                    }
                    self.coordinator.handle_reading(ticket, Ok(presence));
                }
            },
            Packet::Publish(job, list) => {
                self.groups.retain(|group, _| list.groups.contains(group));
                for group in list.groups {
                    if !self.groups.contains_key(&group) {
                        self.groups.insert(group.clone(), Affiliating);
                        self.in_transit.push(Packet::Confirm(group));
                    }
                }
                self.in_transit.push(Packet::Published(job));
                self.notify_all();
            }
            Packet::Published(job) => self.coordinator.handle_published(self.now, job, Ok(())),
            Packet::Confirm(group) => {
                self.groups.entry(group).and_modify(|status| *status = Affiliated);
                self.notify_all();
            }
        }
    }

    fn act(&mut self) {
        while let Some(action) = self.coordinator.poll_action() {
            match action {
                Action::Subscribe(ticket, _) => self.in_transit.push(Packet::Subscribe(ticket)),
                Action::Publish(job, list) => self.in_transit.push(Packet::Publish(job, list)),
                Action::Announce(..) | Action::Doubt(_) => {}
                Action::Finish(job, result) => {
                    self.watchers.retain(|ticket| ticket.job != job);
                    let group = self.open.remove(&job).expect("finished twice");
                    if let Ok(fulfilled) = result {
                        self.promised.insert(group);
                        self.changed += usize::from(fulfilled.is_changed);
                    }
                }
            }
        }
    }

    fn notify_all(&mut self) {
        let presence = self.presence();
        self.in_transit
            .extend(self.watchers.iter().map(|it| Packet::Notify(*it, presence.clone())));
    }

    fn presence(&self) -> Presence {
        let device =
            Device { id: "radio".into(), groups: self.groups.clone().into_iter().collect() };
        Presence { devices: vec![device], ..Presence::default() }
    }
}
