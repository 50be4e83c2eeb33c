//! Types that are written as text, and the folding that search compares by.

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// A word outside a closed vocabulary, such as a state that does not exist.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be one of: {}", .0.join(", "))]
pub struct UnknownWord(pub &'static [&'static str]);

/// Lowers the case and drops the accents, so that "MÜLLER" finds "Muller" and the reverse.
pub fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    let letters = text.nfkd().filter(|c| !is_combining_mark(*c));
    for letter in letters.flat_map(char::to_lowercase) {
        // These have no decomposition, yet people type them without their stroke.
        match letter {
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' | 'ð' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            other => folded.push(other),
        }
    }
    folded
}

/// Tells whether a text has nothing to read. Many characters are invisible without being white
/// space, so it takes a letter or a digit to count, and not one of the Hangul fillers.
pub fn is_blank(text: &str) -> bool {
    let is_filler = |c| matches!(c, '\u{115f}' | '\u{1160}' | '\u{3164}' | '\u{ffa0}');
    !text.chars().any(|c| c.is_alphanumeric() && !is_combining_mark(c) && !is_filler(c))
}

/// Serialises a type through `Display` and reads it back through `FromStr`.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                text.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}

/// Gives a newtype of checked text, which has a `FromStr`, everything that only reads it.
macro_rules! checked_text {
    ($name:ty) => {
        impl $name {
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        $crate::words::serde_as_text!($name);
    };
}

/// Declares an enum whose variants have one spelling in JSON, SQL and on the command line.
/// `(open)` after its name tells the API's readers that later versions may add to it.
macro_rules! vocabulary {
    (
        $(#[$($meta:tt)*])* $name:ident $(($open:ident))? {
            $($(#[$($variant_meta:tt)*])* $variant:ident = $word:literal,)+
        }
    ) => {
        $(#[$($meta)*])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$($variant_meta)*])* $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::UnknownWord;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::UnknownWord(&[$($word,)+])),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        $crate::words::serde_as_text!($name);

        #[cfg(feature = "openapi")]
        $crate::schema::describe!($name, $crate::schema::vocabulary(
            concat!($($crate::schema::documentation!($($meta)*)),*),
            &[$(($word, concat!($($crate::schema::documentation!($($variant_meta)*)),*)),)+],
            stringify!($($open)?) == "open",
        ));
    };
}

/// Declares the ID of something that we make: a version 7 UUID, so IDs sort by when they were made.
macro_rules! identifier {
    ($name:ident) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub uuid::Uuid);

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }

        impl std::str::FromStr for $name {
            type Err = uuid::Error;

            fn from_str(text: &str) -> Result<Self, uuid::Error> {
                text.parse().map(Self)
            }
        }

        $crate::words::serde_as_text!($name);

        #[cfg(feature = "openapi")]
        $crate::schema::describe!($name, $crate::schema::uuid());
    };
}

pub(crate) use {checked_text, identifier, serde_as_text, vocabulary};

#[cfg(test)]
mod tests {
    use super::fold;

    #[test]
    fn folding_ignores_case_and_accents() {
        assert_eq!(fold("Équipe MÜLLER"), "equipe muller");
        assert_eq!(fold("Straße Tromsø Łódź"), "strasse tromso lodz");
        assert_eq!(fold("e\u{301}"), fold("é"));
    }
}
