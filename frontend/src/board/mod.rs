//! What radios ask of a desk: emergency alerts and call-backs.

mod attention;
mod call_backs;
mod emergencies;

pub(crate) use self::{
    call_backs::{call_back_actions, call_back_queue},
    emergencies::emergency_banner,
};
