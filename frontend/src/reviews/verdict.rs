//! One request's review: the verdict, or the form that gives it.

use leptos::prelude::*;
use shared::{NewReview, RequestId, ReviewState, Role, Verdict};

use super::wording;
use crate::{
    api::supervision,
    errand::{Fault, Work},
    fields::Fields,
    remote::Remote,
    session::Session,
    widgets::{
        Glyph, Input, Segment, Segments, block, facts, form, heading, live, status, text, time,
        when_loaded,
    },
};

/// `done` runs once this screen has recorded a verdict.
pub(crate) fn section(id: RequestId, done: Option<Callback<()>>) -> AnyView {
    let session: Session = expect_context();
    let remote = Remote::new(move || id, move || session.versions.log.get(), supervision::review);
    // Neither a late outcome nor a failed refresh may wipe a comment that is being typed.
    let takes_verdict = Memo::new(move |before: Option<&bool>| match remote.get() {
        Some(Ok(reviewable)) => reviewable.is_some_and(|it| {
            it.state() == Some(ReviewState::Waiting)
                && session.role() == Role::Supervisor
                && it.request.dispatcher != session.me.read_untracked().account
        }),
        _ => before == Some(&true),
    });
    let content = live(move || {
        if takes_verdict.get() {
            return verdict_form(id, done);
        }
        when_loaded(remote, move |reviewable| {
            let Some((state, it)) = reviewable.and_then(|it| Some((it.state()?, it))) else {
                return text("muted", "It never left the gateway, so it needs no review.");
            };
            let Some(review) = it.review else {
                return text("muted", "It waits for a supervisor. Nobody reviews their own.");
            };
            facts(vec![
                ("Verdict", Some(status(wording(state)))),
                ("Comment", Some(text("", review.comment))),
                ("By", Some(text("", review.by.as_str()))),
                ("At", Some(time(review.at))),
            ])
        })
    });
    block("section", vec![heading("Review"), content])
}

fn verdict_form(id: RequestId, done: Option<Callback<()>>) -> AnyView {
    let version = expect_context::<Session>().versions.log;
    let chosen = RwSignal::new(None);
    let submit = move |fields: Fields| -> Work {
        let (verdict, comment) = (chosen.get_untracked(), fields.text("comment"));
        Box::pin(async move {
            let verdict =
                verdict.ok_or_else(|| Fault::new("Choose Justified or Flagged.".into()))?;
            let review = NewReview { verdict, comment: comment.unwrap_or_default() };
            review.validate()?;
            supervision::add_review(id, &review).await?;
            done.and_then(|done| done.try_run(()));
            version.raise();
            Ok(())
        })
    };
    let segment = move |verdict: Verdict, label, glyph| {
        view! {
            <Segment
                name="verdict"
                label
                glyph
                is_chosen=move || chosen.get() == Some(verdict)
                on_choose=move || chosen.set(Some(verdict))
            />
        }
    };
    let verdicts = view! {
        <Segments legend="Verdict">
            {segment(Verdict::Justified, "Justified", Glyph::Check)}
            {segment(Verdict::Flagged, "Flagged", Glyph::Warning)}
        </Segments>
    };
    let comment = Input::text("comment", "Comment")
        .hint("A verdict is final, and the dispatcher can read it.");
    form("Record verdict", vec![verdicts.into_any(), comment.view()], Box::new(submit))
}
