//! How the store can fail.

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Sql(#[from] sqlx::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("the database does not answer")]
    Silent,
    /// The commit was not confirmed, but the transaction may have been committed all the same.
    #[error("a commit was not confirmed: {0}")]
    InDoubt(Box<Error>),
    #[error("another node has taken the lead")]
    Replaced,
}

/// Whether the error says that the server cannot be reached now, and not that a setting is wrong.
pub(crate) fn is_outage(error: &anyhow::Error) -> bool {
    let is_away = |error: &sqlx::Error| match error {
        // The classes are connection exceptions, lack of resources, and a start or stop.
        sqlx::Error::Database(error) => error
            .code()
            .is_some_and(|code| ["08", "53", "57"].iter().any(|class| code.starts_with(class))),
        other => matches!(other, sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut),
    };
    error.chain().any(|cause| match cause.downcast_ref() {
        Some(Error::Sql(error)) => is_away(error),
        Some(Error::Silent | Error::InDoubt(_)) => true,
        _ => cause.downcast_ref().is_some_and(is_away),
    })
}
