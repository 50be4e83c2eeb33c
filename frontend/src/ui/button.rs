//! Small buttons, for the actions of a row or a panel.

use leptos::{ev::MouseEvent, prelude::*};

use crate::ui::{
    Glyph, Icon,
    task::{Task, Work},
};

/// `subject` completes the label for screen readers, where many buttons look alike.
pub(crate) fn button(label: impl Into<String>, subject: &str, press: Box<dyn Fn()>) -> AnyView {
    button_while(label.into(), subject, Task::default(), press)
}

/// Draws a button that shows only an icon.
pub(crate) fn icon_button(glyph: Glyph, label: String, press: Box<dyn Fn()>) -> AnyView {
    view! {
        <button type="button" class="icon-button" aria-label=label.clone() title=label on:click=move |_| press()>
            <Icon glyph />
        </button>
    }
    .into_any()
}

/// Draws a button that starts `work`, and is disabled until that is done.
pub(crate) fn task_button(
    label: &'static str,
    subject: &str,
    task: Task,
    work: Box<dyn Fn() -> Work>,
) -> AnyView {
    button_while(label.into(), subject, task, Box::new(move || task.run(work())))
}

/// Draws a button for what cannot be undone: the first press asks, and the second does it.
pub(crate) fn careful_button(
    label: &'static str,
    subject: &str,
    task: Task,
    work: Box<dyn Fn() -> Work>,
) -> AnyView {
    twice_pressed_while(label, subject, task, Box::new(move || task.run(work())))
}

/// Draws a button like [`careful_button`], for an act whose progress shows elsewhere.
pub(crate) fn twice_pressed(label: &'static str, subject: &str, act: Box<dyn Fn()>) -> AnyView {
    twice_pressed_while(label, subject, Task::default(), act)
}

fn twice_pressed_while(
    label: &'static str,
    subject: &str,
    task: Task,
    act: Box<dyn Fn()>,
) -> AnyView {
    let is_asking = RwSignal::new(false);
    let press = move |event: MouseEvent| {
        if event.detail() <= 1
            && is_asking.try_update(|it| std::mem::replace(it, !*it)) == Some(true)
        {
            act();
        }
    };
    let text = move || {
        if is_asking.get() { format!("Confirm: {}", label.to_lowercase()) } else { label.into() }
    };
    view! {
        <button
            type="button"
            class="button small"
            class:asking=is_asking
            aria-disabled=move || task.is_busy().to_string()
            on:keydown=ignore_held_enter
            on:blur=move |_| _ = is_asking.try_set(false)
            on:click=press
        >
            {text}{hidden(subject)}
        </button>
    }
    .into_any()
}

/// A browser clicks a button again and again while Enter is held on it.
pub(crate) fn ignore_held_enter(event: web_sys::KeyboardEvent) {
    if event.repeat() && event.key() == "Enter" {
        event.prevent_default();
    }
}

fn button_while(label: String, subject: &str, task: Task, press: Box<dyn Fn()>) -> AnyView {
    view! {
        <button
            type="button"
            class="button small"
            aria-disabled=move || task.is_busy().to_string()
            on:click=move |_| press()
        >
            {label}{hidden(subject)}
        </button>
    }
    .into_any()
}

fn hidden(subject: &str) -> AnyView {
    let text = format!(" {subject}");
    view! { <span class="visually-hidden">{text}</span> }.into_any()
}
