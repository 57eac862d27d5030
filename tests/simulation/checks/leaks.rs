//! No secret leaves in an export or for a storage, and nothing stays behind when every handle is dropped.

use tasuki_testkit::assert_invariants;

use crate::fault::{Kind, Verdict};
use crate::model::SECRET;
use crate::world::World;

pub fn export_has_no_secret(world: &World) -> Verdict {
    let export = world
        .app
        .env
        .export()
        .expect("no updater is running")
        .encode();
    let rows = world.disk.storage.rows().into_iter();
    let export = rows.fold(export, |all, (key, row)| {
        all + &key + &String::from_utf8_lossy(&row)
    });
    let Some(start) = export.find(SECRET) else {
        return Ok(());
    };
    let excerpt = String::from_iter(export.chars().skip(start.saturating_sub(60)).take(120));
    Kind::SecretExported.because(excerpt)
}

pub fn nothing_is_left(world: &World) -> Verdict {
    let env = &world.app.env;
    assert_invariants(env);
    let stats = env.stats().expect("no updater is running");
    let held = stats.retains + stats.subscribers + stats.ranked_records + stats.optimistic_updates;
    if held > 0 {
        return Kind::Leak.because(format!("{stats:?}"));
    }
    match world.wire.network.pending().as_slice() {
        [] => Ok(()),
        calls => Kind::Leak.because(format!("{calls:?}")),
    }
}
