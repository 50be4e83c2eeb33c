//! The `a=fmtp` parameters of AMR-WB (RFC 4867 8.1) and of floor control (TS 24.380 12.1.2).

use std::fmt;

use crate::SdpError;

/// One payload type. `None` is a parameter that was left out, and that an answer leaves out too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AmrFormat {
    pub(crate) payload_type: u8,
    pub(crate) octet_aligned: Option<bool>,
    pub(crate) mode_set: Option<ModeSet>,
}

/// The modes that may be sent, a bit for each. Never empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ModeSet(u16);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct FloorParameters {
    pub(crate) queueing: bool,
    pub(crate) priority: Option<u8>,
    pub(crate) implicit_request: bool,
    pub(crate) granted: bool,
    /// The SSRC that the writer wants in the other side's floor packets.
    pub(crate) ssrc: Option<u32>,
    /// The SSRC that an answer wants in our voice packets.
    pub(crate) voice_ssrc: Option<u32>,
}

const MODES: u8 = 9;

impl AmrFormat {
    pub(super) fn read(payload_type: u8, fmtp: &str) -> Result<Self, SdpError> {
        let unsupported = SdpError::UnsupportedParameter;
        let mut format = Self { payload_type, octet_aligned: None, mode_set: None };
        for (name, value) in pairs(fmtp) {
            match (name.as_str(), value) {
                ("octet-align", "0") => format.octet_aligned = Some(false),
                ("octet-align", "1" | "") => format.octet_aligned = Some(true),
                ("octet-align", _) => return Err(unsupported("octet-align")),
                ("mode-set", modes) => {
                    format.mode_set = Some(ModeSet::read(modes).ok_or(unsupported("mode-set"))?);
                }
                ("crc" | "robust-sorting", "0") => {}
                ("crc", _) => return Err(unsupported("crc")),
                ("robust-sorting", _) => return Err(unsupported("robust-sorting")),
                ("interleaving", _) => return Err(unsupported("interleaving")),
                _ => {}
            }
        }
        Ok(format)
    }
}

impl fmt::Display for AmrFormat {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(aligned) = self.octet_aligned {
            write!(out, "octet-align={};", u8::from(aligned))?;
        }
        if let Some(set) = self.mode_set {
            let modes: Vec<_> = set.modes().map(|mode| mode.to_string()).collect();
            write!(out, "mode-set={};", modes.join(","))?;
        }
        out.write_str("mode-change-capability=2")
    }
}

impl ModeSet {
    pub(crate) const ALL: Self = Self((1 << MODES) - 1);

    /// The best mode up to `ceiling`, or else the lowest that there is.
    pub(crate) fn best_up_to(self, ceiling: u8) -> u8 {
        self.modes().rfind(|mode| *mode <= ceiling).unwrap_or(self.0.trailing_zeros() as u8)
    }

    /// The neighbour of `from` on the way to `to`.
    pub(crate) fn step(self, from: u8, to: u8) -> u8 {
        let up = self.modes().find(|mode| from < *mode && *mode <= to);
        up.or(self.modes().rfind(|mode| (to..from).contains(mode))).unwrap_or(to)
    }

    fn read(list: &str) -> Option<Self> {
        list.split(',').try_fold(Self(0), |set, mode| {
            let mode = mode.trim().parse::<u8>().ok().filter(|mode| *mode < MODES)?;
            Some(Self(set.0 | 1 << mode))
        })
    }

    fn modes(self) -> impl DoubleEndedIterator<Item = u8> {
        (0..MODES).filter(move |mode| self.0 & 1 << mode != 0)
    }
}

impl FloorParameters {
    pub(super) fn read(fmtp: &str) -> Self {
        let mut parameters = Self::default();
        for (name, value) in pairs(fmtp) {
            match name.as_str() {
                "mc_queueing" => parameters.queueing = true,
                "mc_priority" => parameters.priority = value.parse().ok(),
                "mc_implicit_request" => parameters.implicit_request = true,
                "mc_granted" => parameters.granted = true,
                "mc_floor_ssrc" => parameters.ssrc = value.parse().ok(),
                "mc_ssrc" => parameters.voice_ssrc = value.parse().ok(),
                _ => {}
            }
        }
        parameters
    }

    pub(super) fn without_request(self) -> Self {
        Self { implicit_request: false, granted: false, voice_ssrc: None, ..self }
    }

    /// TS 24.380 14.3: an answer can only agree to what was offered, or lower it.
    pub(super) fn answered_by(self, answer: Self) -> Self {
        Self {
            queueing: self.queueing && answer.queueing,
            priority: answer.priority.map(|given| given.min(self.priority.unwrap_or(given))),
            implicit_request: self.implicit_request && answer.implicit_request,
            // Even a grant that nobody asked for has to be known, so that it is given back.
            granted: answer.granted,
            ssrc: answer.ssrc,
            voice_ssrc: answer.voice_ssrc,
        }
    }
}

impl fmt::Display for FloorParameters {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = [
            self.queueing.then(|| "mc_queueing".to_owned()),
            self.priority.map(|priority| format!("mc_priority={priority}")),
            self.granted.then(|| "mc_granted".to_owned()),
            self.implicit_request.then(|| "mc_implicit_request".to_owned()),
            self.ssrc.map(|ssrc| format!("mc_floor_ssrc={ssrc}")),
        ];
        out.write_str(&parameters.into_iter().flatten().collect::<Vec<_>>().join(";"))
    }
}

fn pairs(fmtp: &str) -> impl Iterator<Item = (String, &str)> {
    fmtp.split(';').map(|parameter| {
        let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
        (name.trim().to_ascii_lowercase(), value.trim())
    })
}
