//! The console's icons: strokes on a grid of 24. They are compiled in, so that the one for a
//! lost connection needs no connection.

use leptos::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Glyph {
    Arrow,
    Barred,
    Bell,
    BellOff,
    Check,
    Chevron,
    Clock,
    Close,
    Cross,
    Flask,
    Group,
    Headset,
    Keyboard,
    Link,
    Lock,
    LockOpen,
    Mast,
    Message,
    Microphone,
    Minus,
    More,
    Pause,
    Phone,
    Pin,
    Play,
    Plus,
    Question,
    Radio,
    Repeat,
    Replay,
    Role,
    Search,
    Sound,
    SoundOff,
    Spinner,
    Star,
    Transfer,
    Warning,
}

/// Draws an icon. Screen readers skip it, since the words beside it carry the meaning.
#[component]
pub(crate) fn Icon(#[prop(into)] glyph: Signal<Glyph>) -> impl IntoView {
    let class = move || if glyph.get() == Glyph::Spinner { "icon spinning" } else { "icon" };
    view! {
        <svg class=class viewBox="0 0 24 24" aria-hidden="true">
            <path d=move || glyph.get().path() />
        </svg>
    }
    .into_any()
}

macro_rules! circled {
    ($path:literal) => {
        concat!("M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0", $path)
    };
}

impl Glyph {
    fn path(self) -> &'static str {
        match self {
            Self::Arrow => "M4 12h15M14 7l5 5-5 5",
            Self::Barred => circled!("M5.7 5.7l12.6 12.6"),
            Self::Bell => "M4.5 17h15l-2-3v-4a5.5 5.5 0 0 0-11 0v4zM10 20.5h4",
            Self::BellOff => "M13 17H4.5l2-3v-4M9.5 5.1a5.5 5.5 0 0 1 8 4.9v3M10 20.5h4M3 3l18 18",
            Self::Check => circled!("M8 12.3l2.8 2.8 5.2-5.8"),
            Self::Chevron => "M7 10l5 5 5-5",
            Self::Clock => circled!("M12 7.5V12l3 2"),
            Self::Close => "M6 6l12 12M18 6L6 18",
            Self::Cross => circled!("M9 9l6 6M15 9l-6 6"),
            Self::Flask => {
                "M8.5 3.5h7M10 3.5v6L4.8 19a1 1 0 0 0 .9 1.5h12.6a1 1 0 0 0 .9-1.5L14 9.5v-6M7.3 15h9.4"
            }
            Self::Group => {
                "M6 8.5a3 3 0 1 0 6 0a3 3 0 1 0-6 0M3 19.5a6 5 0 0 1 12 0M15.5 5.7a3 3 0 0 1 0 5.6M17.5 15a6 5 0 0 1 3.5 4.5"
            }
            Self::Headset => {
                "M4 14v-2a8 8 0 0 1 16 0v5a4 4 0 0 1-4 4h-3M4 13h3v5H5a1 1 0 0 1-1-1zM20 13h-3v5h3"
            }
            Self::Microphone => {
                "M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11a6.5 6.5 0 0 0 13 0M12 17.5V21"
            }
            Self::Phone => {
                "M5 4h3.5l2 4.5L8 10.5a11 11 0 0 0 5.5 5.5l2-2.5 4.5 2V19a1.5 1.5 0 0 1-1.5 1.5A15.5 15.5 0 0 1 3.5 5.5 1.5 1.5 0 0 1 5 4"
            }
            Self::Keyboard => {
                "M4 6h16a1.5 1.5 0 0 1 1.5 1.5v9A1.5 1.5 0 0 1 20 18H4a1.5 1.5 0 0 1-1.5-1.5v-9A1.5 1.5 0 0 1 4 6M6.5 10h.1M10 10h.1M14 10h.1M17.5 10h.1M8 14.2h8"
            }
            Self::Link => {
                "M9.5 7.5H7a4.5 4.5 0 0 0 0 9h2.5M14.5 7.5H17a4.5 4.5 0 0 1 0 9h-2.5M8 12h8"
            }
            Self::Lock => "M5.5 11h13v9.5h-13zM8 11V7.5a4 4 0 0 1 8 0V11",
            Self::LockOpen => "M5.5 11h13v9.5h-13zM8 11V7a4 4 0 0 1 7.7-1.5",
            Self::Mast => {
                "M12 11v10M10.5 9.5a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0M8.2 13a5.2 5.2 0 0 1 0-7M15.8 6a5.2 5.2 0 0 1 0 7M5.2 15.5a9 9 0 0 1 0-12M18.8 3.5a9 9 0 0 1 0 12"
            }
            Self::Message => "M4 5h16v11.5h-9.5L6 20v-3.5H4zM8 9.2h8M8 12.5h5",
            Self::Minus => circled!("M8 12h8"),
            Self::More => {
                "M4.5 12a1 1 0 1 0 2 0a1 1 0 1 0-2 0M11 12a1 1 0 1 0 2 0a1 1 0 1 0-2 0M17.5 12a1 1 0 1 0 2 0a1 1 0 1 0-2 0"
            }
            Self::Pause => "M8.5 5v14M15.5 5v14",
            Self::Pin => {
                "M12 21.5c4-4.6 6.5-8 6.5-11.5a6.5 6.5 0 0 0-13 0c0 3.5 2.5 6.9 6.5 11.5M10 10a2 2 0 1 0 4 0a2 2 0 1 0-4 0"
            }
            Self::Play => "M7.5 4.5v15l12-7.5z",
            Self::Replay => "M4.5 13a7.5 7.5 0 1 0 2-6.1L4 9.5M4 4.5v5h5M10.5 9.8v5l4-2.5z",
            Self::Plus => "M12 5v14M5 12h14",
            Self::Question => {
                circled!("M9.5 9.7a2.5 2.5 0 1 1 3.7 2.2c-.8.4-1.2.9-1.2 1.6M12 16.7v.1")
            }
            Self::Radio => {
                "M8 8h8a1 1 0 0 1 1 1v11a1.5 1.5 0 0 1-1.5 1.5h-7A1.5 1.5 0 0 1 7 20V9a1 1 0 0 1 1-1M9.5 8V2.5M14.5 8V6M10 12h4M10 15h4"
            }
            Self::Repeat => "M19.5 13a7.5 7.5 0 1 1-2-6.1L20 9.5M20 4.5v5h-5",
            Self::Role => {
                "M12 3l7.5 2.5v6c0 4.5-3 7.8-7.5 9.5-4.5-1.7-7.5-5-7.5-9.5v-6zM9 12.5l3-2.5 3 2.5"
            }
            Self::Search => "M4 10.5a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0M15.3 15.3L20 20",
            Self::Sound => {
                "M3.5 9.5h3.5l5-4v13l-5-4H3.5zM15.5 9a4.5 4.5 0 0 1 0 6M18.3 6.5a8 8 0 0 1 0 11"
            }
            Self::SoundOff => "M3.5 9.5h3.5l5-4v13l-5-4H3.5zM16 9.5l5 5M21 9.5l-5 5",
            Self::Spinner => "M12 3a9 9 0 1 1-9 9",
            Self::Star => "M12 3.5l2.6 5.6 6 .7-4.4 4.2 1.2 6L12 17l-5.4 3 1.2-6-4.4-4.2 6-.7z",
            Self::Transfer => "M4 19v-3a6 6 0 0 1 6-6h10M15 5l5 5-5 5",
            Self::Warning => "M12 3.5l9.5 16.5h-19zM12 10v4.3M12 17.1v.1",
        }
    }
}
