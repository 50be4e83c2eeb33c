//! The location reports that a desk owes the server (TS 24.379 13.3). A desk has no position, so
//! each says only what has caused it.

use std::time::{Duration, Instant};

use super::{NAMESPACE, element, find, part};
use crate::{Outgoing, Sender, xml::Element};

/// No configuration makes a desk report more often than this.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
const MAX_ID_BYTES: usize = 256;
/// Past this many requests that wait for their answers, further ones get none.
const MAX_WAITING: usize = 16;

#[derive(Debug, Clone, PartialEq)]
pub enum LocationQuery {
    Request { id: String },
    Configuration(Configuration),
}

/// The triggers that can fire at a desk, each by its `TriggerId`. The others need a position.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Configuration {
    /// Whether it leaves what it does not mention as it was.
    is_update: bool,
    least_interval: Option<Duration>,
    periodic: Option<(String, Duration)>,
    on_log_on: Option<String>,
    on_receipt: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct OwedReport {
    request: Option<String>,
    triggers: Vec<String>,
}

#[derive(Default)]
pub struct Reporter {
    configuration: Option<Configuration>,
    requests: Vec<String>,
    /// The triggers that have fired since the last report, and when the first of them did.
    fired: Option<(Instant, Vec<String>)>,
    next_period: Option<Instant>,
    last_report: Option<Instant>,
}

impl LocationQuery {
    pub(super) fn read(query: &Element) -> Option<Self> {
        let id = |it: &Element, name| {
            it.attribute(name).filter(|id| id.len() <= MAX_ID_BYTES).map(str::to_owned)
        };
        if query.is(NAMESPACE, "Request") {
            return Some(Self::Request { id: id(query, "RequestId").unwrap_or_default() });
        }
        let seconds = |it: &Element| {
            it.text().parse::<u32>().ok().map(|seconds| Duration::from_secs(seconds.into()))
        };
        let trigger = |name| id(find(query, name)?, "TriggerId");
        let ordinary = find(query, "NonEmergencyLocationInformation");
        query.is(NAMESPACE, "Configuration").then(|| {
            Self::Configuration(Configuration {
                is_update: query.attribute("ConfigScope") == Some("Update"),
                least_interval: ordinary.and_then(|it| seconds(find(it, "minimumIntervalLength")?)),
                periodic: trigger("PeriodicReport")
                    .zip(find(query, "PeriodicReport").and_then(seconds)),
                on_log_on: trigger("InitialLogOn"),
                on_receipt: trigger("LocationConfigurationReceived"),
            })
        })
    }
}

impl OwedReport {
    pub fn write(&self, sender: &Sender) -> Outgoing {
        let report =
            self.request.iter().fold(element("Report"), |it, id| it.with_attribute("ReportID", id));
        let triggers = self.triggers.iter().map(|id| element("TriggerId").with_text(id));
        let report = report.with_attribute("ReportType", "NonEmergency").with_children(triggers);
        Outgoing::for_client(sender, part(report.with_child(element("CurrentLocation"))))
    }
}

impl Reporter {
    pub fn handle_query(&mut self, now: Instant, query: LocationQuery) {
        match query {
            LocationQuery::Request { id } => {
                self.requests.extend((self.requests.len() < MAX_WAITING).then_some(id));
            }
            LocationQuery::Configuration(new) => self.configure(now, new),
        }
    }

    /// Yields the next report that is due. A request is answered at once, whatever the interval.
    pub fn poll_report(&mut self, now: Instant) -> Option<OwedReport> {
        if let Some(id) = self.requests.pop() {
            return Some(OwedReport { request: Some(id), triggers: Vec::new() });
        }
        if self.next_period.is_some_and(|due| due <= now) {
            let periodic = self.configuration.as_ref().and_then(|it| it.periodic.clone());
            self.begin_period(now);
            self.fire(now, periodic.map(|(id, _)| id));
        }
        self.triggers_due().filter(|due| *due <= now)?;
        self.last_report = Some(now);
        self.fired.take().map(|(_, triggers)| OwedReport { request: None, triggers })
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.next_period.into_iter().chain(self.triggers_due()).min()
    }

    fn configure(&mut self, now: Instant, new: Configuration) {
        let is_first = self.configuration.is_none();
        let old = self.configuration.take().filter(|_| new.is_update).unwrap_or_default();
        let merged = Configuration {
            is_update: false,
            least_interval: new.least_interval.or(old.least_interval),
            periodic: new.periodic.or(old.periodic),
            on_log_on: new.on_log_on.or(old.on_log_on),
            on_receipt: new.on_receipt.or(old.on_receipt),
        };
        self.fired = None;
        self.fire(now, merged.on_log_on.clone().filter(|_| is_first));
        self.fire(now, merged.on_receipt.clone());
        self.configuration = Some(merged);
        self.begin_period(now);
    }

    fn begin_period(&mut self, now: Instant) {
        let periodic = self.configuration.as_ref().and_then(|it| it.periodic.as_ref());
        self.next_period = periodic.map(|(_, period)| now + SHORTEST_INTERVAL.max(*period));
    }

    fn fire(&mut self, now: Instant, trigger: Option<String>) {
        let Some(trigger) = trigger else { return };
        let (_, fired) = self.fired.get_or_insert((now, Vec::new()));
        fired.extend((!fired.contains(&trigger)).then_some(trigger));
    }

    fn triggers_due(&self) -> Option<Instant> {
        let (fired_at, _) = self.fired.as_ref()?;
        let least = self.configuration.as_ref()?.least_interval.unwrap_or_default();
        Some(self.last_report.map_or(*fired_at, |last| last + least.max(SHORTEST_INTERVAL)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::{self, Limits};

    fn configuration(scope: &str, content: &str) -> LocationQuery {
        let text = format!("<Configuration ConfigScope='{scope}'>{content}</Configuration>");
        LocationQuery::read(&xml::read(text.as_bytes(), None, Limits::MESSAGE).unwrap()).unwrap()
    }

    /// Lists the reports up to a time, each with its second.
    fn run(reporter: &mut Reporter, start: Instant, until: u64) -> Vec<(u64, String)> {
        let mut reports = Vec::new();
        while let Some(now) =
            reporter.poll_timeout().filter(|due| (*due - start).as_secs() <= until)
        {
            let second = (now - start).as_secs();
            reports.extend(reporter.poll_report(now).map(|it| (second, it.triggers.join(" "))));
        }
        reports
    }

    const EVERY_TEN: &str = "<NonEmergencyLocationInformation><minimumIntervalLength>25</minimumIntervalLength>\
        </NonEmergencyLocationInformation><TriggeringCriteria><PeriodicReport TriggerId='p'>10</PeriodicReport>\
        <McpttSignallingEvent><InitialLogOn TriggerId='on'/><LocationConfigurationReceived TriggerId='got'/>\
        </McpttSignallingEvent></TriggeringCriteria>";

    #[test]
    fn triggers_are_reported_no_more_often_than_the_interval_and_a_request_at_once() {
        let (mut reporter, start) = (Reporter::default(), Instant::now());
        reporter.handle_query(start, configuration("Full", EVERY_TEN));
        let expected = [(0, "on got"), (25, "p"), (50, "p")].map(|(at, ids)| (at, ids.to_owned()));
        assert_eq!(run(&mut reporter, start, 51), expected);

        let now = start + Duration::from_secs(51);
        reporter.handle_query(now, LocationQuery::Request { id: "r".into() });
        assert_eq!(reporter.poll_report(now).unwrap().request.unwrap(), "r");
        assert_eq!(reporter.poll_report(now), None);
    }

    #[test]
    fn an_update_keeps_the_triggers_and_a_full_configuration_drops_them() {
        for (scope, expected) in [("Update", vec![(25, "got p".to_owned())]), ("Full", Vec::new())]
        {
            let (mut reporter, start) = (Reporter::default(), Instant::now());
            reporter.handle_query(start, configuration("Full", EVERY_TEN));
            run(&mut reporter, start, 0);
            reporter.handle_query(start, configuration(scope, "<TriggeringCriteria/>"));
            assert_eq!(run(&mut reporter, start, 30), expected);
        }
    }
}
