//! A map in an MBTiles file, which is a SQLite database that another program has written.

use std::path::Path;

use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};

use super::{
    Result,
    sql::{Pool, Row, query},
};

pub(crate) struct Mbtiles(Pool);

impl Mbtiles {
    pub(crate) fn open(path: &Path) -> Self {
        let options = SqliteConnectOptions::new().filename(path).read_only(true).immutable(true);
        Self(Pool::Sqlite(SqlitePoolOptions::new().max_connections(2).connect_lazy_with(options)))
    }

    /// Reads the deepest zoom level, with one of its tiles.
    pub(crate) async fn deepest(&self) -> Result<Option<(i64, Vec<u8>)>> {
        query("SELECT zoom_level, tile_data FROM tiles ORDER BY zoom_level DESC LIMIT 1")
            .optional(&self.0, |row| Ok((row.get(0)?, row.get(1)?)))
            .await
    }

    pub(crate) async fn attribution(&self) -> Result<Option<String>> {
        query("SELECT value FROM metadata WHERE name = 'attribution'")
            .optional(&self.0, Row::first)
            .await
    }

    /// Reads a tile. The format counts its rows from the south.
    pub(crate) async fn tile(&self, zoom: u8, column: u32, row: u32) -> Result<Option<Vec<u8>>> {
        query("SELECT tile_data FROM tiles WHERE zoom_level = $1 AND tile_column = $2 AND tile_row = $3")
            .bind(u32::from(zoom))
            .bind(column)
            .bind(row)
            .optional(&self.0, Row::first)
            .await
    }
}
