//! The requests and responses that come to a desk, as the server has rewritten them.

use shared::{Errand, Kind, McpttId, Order, Urgency};

use super::{
    Asked, COMMENCEMENT, Outcome, PRIORITY, Renamed, SPELLINGS, Spelling, Verdict,
    commencement_of_mode,
};
use crate::{
    incoming::excerpt,
    info::{BadParameter, Info},
};

const SENDER: &str = "mcptt-calling-user-id";

impl Outcome {
    /// Reads an outcome, or returns `None` if the body is about something else.
    pub(crate) fn read(info: &Info) -> Result<Option<Self>, BadParameter> {
        let Some(spelling) = Spelling::find(info.value("response-type")?, "-response") else {
            return Ok(None);
        };
        let verdict = match spelling.outcome.map_or(Ok(Some("success")), |name| info.value(name))? {
            Some("success") => Verdict::Success,
            Some("fail") => Verdict::Fail,
            other => Verdict::Unrecognised(excerpt(other.unwrap_or_default())),
        };
        Ok(Some(Self {
            kind: spelling.kind,
            dispatcher: info.identity("mcptt-request-uri")?,
            remote_user: info.identity(SENDER)?.ok_or(BadParameter::Missing(SENDER))?,
            target: spelling.read_target(info)?,
            verdict,
        }))
    }
}

impl Asked {
    /// Reads a request, unless the body is about something else. An unreadable option is left out.
    pub(crate) fn read(info: &Info) -> Result<Option<Self>, BadParameter> {
        let Some(spelling) = Spelling::find(info.value("request-type")?, "-request") else {
            return Ok(None);
        };
        let target = || spelling.read_target(info)?.ok_or(BadParameter::Missing("target"));
        let errand = match spelling.kind {
            Kind::Group => Errand::Group { group: target()?, verify_affiliation: false },
            Kind::SelectedGroup => {
                Errand::SelectedGroup { group: target()?, verify_affiliation: false }
            }
            Kind::Private => Errand::Private {
                callee: target()?,
                commencement: COMMENCEMENT.read(info).and_then(commencement_of_mode),
            },
            Kind::CallBack => {
                let urgency =
                    info.value("urgency-ind").ok().flatten().and_then(|it| it.parse().ok());
                Errand::CallBack { urgency: urgency.unwrap_or(Urgency::Normal) }
            }
            Kind::CallBackCancel => Errand::CallBackCancel,
            Kind::AlertCancel | Kind::Locate | Kind::Listen => return Ok(None),
        };
        Ok(Some(Self(Order {
            remote_user: info.identity(SENDER)?.ok_or(BadParameter::Missing(SENDER))?,
            errand,
            notify: info.flag("notify-remote-user").unwrap_or(true),
            priority: PRIORITY.read(info).and_then(|priority| priority.parse().ok()),
            note: None,
        })))
    }
}

impl Spelling {
    fn find(kind: Option<&str>, suffix: &str) -> Option<&'static Self> {
        let stem = kind?.strip_suffix(suffix)?;
        SPELLINGS.iter().find(|spelling| spelling.stem == stem)
    }

    fn read_target(&self, info: &Info) -> Result<Option<McpttId>, BadParameter> {
        self.target.map_or(Ok(None), |(_, element)| info.identity(element))
    }
}

impl Renamed {
    fn read<'a>(&self, info: &'a Info) -> Option<&'a str> {
        [self.published, self.draft].into_iter().find_map(|name| info.value(name).ok()?)
    }
}
