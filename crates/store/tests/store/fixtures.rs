//! Stores that earlier releases wrote must open, with every value as it was.

use std::{
    fs,
    path::{Path, PathBuf},
};

use tempfile::TempDir;

use crate::{
    postgres::Postgres,
    samples,
    support::{Held, at, file_url, open},
};

fn fixture(name: &str) -> PathBuf {
    let crate_folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    crate_folder.join("../../tests/fixtures/stores").join(name)
}

async fn expect_samples(url: &str) {
    let store = open(url).await;
    let mut held = Held::take(&store, samples::user()).await;
    let mut wanted = samples::records();
    assert_eq!(held.records().await, wanted);

    held.commit("text", &at(9)).await;
    wanted.insert("text".into(), at(9));
    assert_eq!(held.records().await, wanted);
}

#[tokio::test]
async fn a_sqlite_store_of_version_1_opens() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("store.db");
    fs::write(&file, fs::read(fixture("v1.sqlite")).unwrap()).unwrap();
    expect_samples(&file_url(&file)).await;
}

#[tokio::test]
async fn a_postgres_store_of_version_1_opens() {
    let postgres = Postgres::start().await;
    let dump = fs::read_to_string(fixture("v1.postgres.sql")).unwrap();
    postgres.sql(&format!("SET ROLE botgate;\n{dump}")).await;
    expect_samples(&postgres.url()).await;
}
