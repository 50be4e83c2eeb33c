//! The side panel that checks the audit log's hash chain.

use leptos::prelude::*;
use shared::{Head, Verification};

use crate::{
    client::api::supervision,
    ui::{
        Banner, Input, block, dynamic, facts,
        fields::Fields,
        form, nothing, side_panel,
        task::Work,
        text,
        wording::{Tone, counted},
    },
};

pub(super) fn panel(close: Box<dyn Fn()>) -> AnyView {
    let result = RwSignal::new(None);
    let verify = move |fields: Fields| -> Work {
        result.set(None);
        Box::pin(async move {
            let noted: Option<Head> = fields.optional("head")?;
            result.try_set(Some((supervision::verify_audit(noted).await?, noted)));
            Ok(())
        })
    };
    let purpose = "Each entry's hash covers all before it, so a changed or removed entry breaks \
                   the chain. Only a head that was noted earlier shows a cut tail or a rewritten log.";
    let head = Input::text("head", "Head noted earlier")
        .hint("Optional. An entry's number, a colon and its hash.");
    let body = vec![
        text("muted", purpose),
        block("section", vec![form("Verify", vec![head.view()], Box::new(verify))]),
        dynamic(move || result.get().map_or_else(nothing, |(it, noted)| finding(it, noted))),
    ];
    side_panel("Verify the log".into(), body, close)
}

fn finding(verification: Verification, noted: Option<Head>) -> AnyView {
    let Verification { fault, entries, head, pruned_through } = verification;
    let is_intact = fault.is_none();
    let (tone, words) = match (fault, noted) {
        (Some(fault), _) => (Tone::Bad, fault.message),
        (None, Some(noted)) => (
            Tone::Good,
            format!("The chain is intact, and passes through entry {} as noted.", noted.seq),
        ),
        (None, None) => (Tone::Good, "The chain is intact.".into()),
    };
    let mut parts = vec![
        view! { <Banner tone text=words /> }.into_any(),
        facts(vec![
            ("Found sound", Some(text("", counted(entries, ["entry", "entries"])))),
            ("Pruned", pruned_through.map(|seq| text("", format!("Up to entry {seq}")))),
            (
                if is_intact { "Head" } else { "Last sound" },
                Some(text("copyable", head.to_string())),
            ),
        ]),
    ];
    let advice = "Note the head somewhere that those who can write to the database cannot change.";
    parts.extend(is_intact.then(|| text("muted", advice)));
    block("section", parts)
}
