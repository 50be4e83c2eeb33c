//! Links and buttons that save a file.

use leptos::{prelude::*, task::spawn_local};

use crate::{
    browser::audio,
    client::api,
    state::session::{Notice, Session},
    ui::wording::Tone,
};

/// `path` is below the API's root. The browser streams the file to disk.
pub(crate) fn download(label: &'static str, path: &str) -> AnyView {
    let href = format!("{}{path}", api::ROOT);
    view! { <a class="button small" href=href download="">{label}</a> }.into_any()
}

/// Saves the file at a path below the API's root, under a name.
pub(crate) type Save = Box<dyn FnOnce(String, String)>;

/// Draws a button for a file that takes time to make, and that the gateway may refuse with a reason.
pub(crate) fn save_button(label: &'static str, press: Box<dyn Fn(Save)>) -> AnyView {
    let (session, is_busy): (Session, _) = (expect_context(), RwSignal::new(false));
    let save = move |path: String, name: String| {
        if is_busy.try_update(|it| std::mem::replace(it, true)) != Some(false) {
            return;
        }
        spawn_local(async move {
            if let Some(why) =
                audio::save_sound(&format!("{}{path}", api::ROOT), &name).await.as_string()
            {
                session.notify(Notice {
                    tone: Tone::Doubt,
                    text: format!("Nothing was exported. {why}"),
                });
            }
            is_busy.try_set(false);
        });
    };
    view! {
        <button type="button" class="button small" aria-disabled=move || is_busy.get().to_string() on:click=move |_| press(Box::new(save))>
            {move || if is_busy.get() { "Exporting…" } else { label }}
        </button>
    }
    .into_any()
}
