//! How the store can fail.

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Sql(#[from] sqlx::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("the database does not answer")]
    Silent,
    /// The transaction may have been committed all the same.
    #[error("a commit was not confirmed: {0}")]
    InDoubt(Box<Error>),
    #[error("another node has taken the lead")]
    Replaced,
}
