//! What the panel asks, and the answers. Both forms of the panel send the same JSON.

use serde::Deserialize;
use serde_json::{Value, json};
use tasuki::inspect::Probe;
use tasuki::{Error, Occasion, Transaction};

use crate::conditions::Mode;
use crate::describe::{self, MOST_ROWS};
use crate::journal::{CAPACITY, WatchRow};
use crate::recent::{Recent, Revision};
use crate::session::Session;

/// How many fields of a record, and how many items of a list, one answer has.
const FIELDS: usize = 100;
const ITEMS: usize = 20;
/// How many unfinished scans are kept. A panel drops its scan without a word.
const MOST_SCANS: usize = 8;

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "snake_case")]
enum Question {
    /// The writes, requests and collections that have changed since a revision.
    News {
        seen: Revision,
    },
    /// The watches that have `filter` in their name or record, and the history of one.
    Watches {
        filter: String,
        chosen: Option<u64>,
    },
    Layers,
    Queue,
    /// The fields of a record from this one on.
    Record {
        id: String,
        from: usize,
    },
    /// The items from `from` on of the list in the field at this index.
    Items {
        id: String,
        field: usize,
        from: usize,
    },
    /// Begins a scan for records.
    Search {
        text: String,
    },
    /// Begins a scan for what keeps a record.
    Keepers {
        id: String,
    },
    /// Takes the next step of a scan.
    Step {
        scan: u64,
    },
    // Only these change anything.
    Set {
        id: String,
        key: String,
        json: String,
    },
    Invalidate {
        id: String,
    },
    Network {
        mode: Mode,
    },
}

/// A search that takes one bounded step for each question.
type Scan = Box<dyn Iterator<Item = Vec<Value>> + Send>;

#[derive(Default)]
pub(crate) struct Scans {
    unfinished: Recent<Scan>,
    latest: u64,
}

impl Session {
    /// Answers JSON with JSON, which has an `error` if anything went wrong.
    pub fn answer(&self, question: &str) -> String {
        let answer = match (serde_json::from_str(question), self.probe.get()) {
            (Ok(question), Some(probe)) => self.answer_with(probe, question),
            (Ok(_), None) => Err("the inspector is not the observer of an environment".into()),
            (Err(error), _) => Err(format!("the question is not understood: {error}")),
        };
        let answer = answer.unwrap_or_else(|error| json!({"error": error}));
        answer.to_string()
    }

    fn answer_with(&self, probe: &Probe, question: Question) -> Result<Value, String> {
        Ok(match question {
            Question::News { seen } => self.news(probe, seen),
            Question::Watches { filter, chosen } => self.watches(&filter, chosen),
            Question::Layers => {
                let layers = probe.layers();
                let highest = layers.iter().rev().take(MOST_ROWS);
                json!({"layers": Value::from_iter(highest.map(describe::layer))})
            }
            Question::Queue => {
                let state = self.journal.lock().queue.clone();
                json!({"queue": state.as_ref().map(describe::queue)})
            }
            Question::Record { id, from } => {
                let record = probe.record(&id, from..from.saturating_add(FIELDS), 0..ITEMS);
                let secrets = self.journal.lock().secrets.clone();
                let record = record.map(|record| {
                    let fields = record.fields.iter();
                    let fields = Value::from_iter(fields.map(|f| describe::field(f, &secrets)));
                    json!({"type": record.type_name, "count": record.field_count, "fields": fields})
                });
                json!({"record": record})
            }
            Question::Items { id, field, from } => {
                let only = field..field.saturating_add(1);
                let record = probe.record(&id, only, from..from.saturating_add(ITEMS));
                let field = record.as_ref().and_then(|record| record.fields.first());
                let secrets = self.journal.lock().secrets.clone();
                json!({"field": field.map(|field| describe::field(field, &secrets))})
            }
            Question::Search { text } => self.step(search(probe, text)),
            Question::Keepers { id } => {
                let steps = probe.keepers(&id);
                self.step(Box::new(
                    steps.map(|found| found.iter().map(describe::keeper).collect()),
                ))
            }
            Question::Step { scan } => {
                let scan = self.scans.lock().unfinished.remove(scan);
                self.step(scan.ok_or("the search was dropped for newer ones")?)
            }
            Question::Set { id, key, json } => {
                let not_json = |error| format!("That is not JSON ({error}). Text needs quotes.");
                let value: Value = serde_json::from_str(&json).map_err(not_json)?;
                edit(probe, &id, |tx| tx.set(&id, key, value))?
            }
            Question::Invalidate { id } => edit(probe, &id, |tx| {
                tx.invalidate(&id);
                Ok(())
            })?,
            Question::Network { mode } => self.set_network(probe, mode),
        })
    }

    fn news(&self, probe: &Probe, seen: Revision) -> Value {
        let ids = probe.id_count();
        let journal = self.journal.lock();
        let layers = journal.layers;
        let writes = Vec::from_iter(journal.writes.since(seen).cloned());
        let requests = Vec::from_iter(journal.requests.since(seen).cloned());
        let collections = Vec::from_iter(journal.collections.since(seen).cloned());
        let queued = (journal.queue.as_ref()).map(|q| q.waiting().len() + q.failed().len());
        let (revision, now, watches) = (journal.revision, journal.now(), journal.watches.len());
        // The app's next event waits for this lock.
        drop(journal);
        json!({
            "revision": revision,
            "now": now,
            "capacity": CAPACITY,
            "network": self.conditions.mode(),
            "counts": {"ids": ids, "watches": watches, "layers": layers, "queued": queued},
            "writes": Value::from_iter(writes.iter().map(describe::write)),
            "requests": requests,
            "collections": collections,
        })
    }

    fn watches(&self, filter: &str, chosen: Option<u64>) -> Value {
        let filter = filter.to_lowercase();
        let has_filter = |text: &str| text.to_lowercase().contains(&filter);
        let matches = |row: &&WatchRow| match &row.state.selection {
            Some(of) => has_filter(&of.name) || of.record.as_deref().is_some_and(has_filter),
            None => filter.is_empty(),
        };
        let journal = self.journal.lock();
        let latest = journal.watches.since(0).rev();
        let watch = |row| describe::watch(row, &journal.secrets);
        let rows = latest.filter(matches).take(MOST_ROWS).map(watch);
        let chosen = (chosen.and_then(|id| journal.watches.get(id)))
            .map(|row| json!({"watch": watch(row), "updates": describe::updates(row, &journal)}));
        json!({"watches": Value::from_iter(rows), "chosen": chosen})
    }

    /// What the next step finds, and the number under which to ask for another unless it is over.
    fn step(&self, mut scan: Scan) -> Value {
        let Some(found) = scan.next() else {
            return json!({"found": [], "scan": null});
        };
        let Scans { unfinished, latest } = &mut *self.scans.lock();
        *latest += 1;
        unfinished.insert(*latest, *latest, scan);
        unfinished.trim(MOST_SCANS, |_| true);
        json!({"found": found, "scan": latest})
    }

    fn set_network(&self, probe: &Probe, mode: Mode) -> Value {
        let was_offline = self.conditions.mode() == Mode::Offline;
        self.conditions.set_mode(mode);
        if matches!(mode, Mode::Online | Mode::Slow)
            && let Some(env) = probe.environment()
        {
            // The queue would wait out its backoff. A pause is the app's to end.
            if !env.queue().state().is_paused() {
                env.queue().resume();
            }
            if was_offline {
                env.signal(Occasion::Online);
            }
        }
        json!({})
    }
}

/// The record whose very id is `text` comes first, as a scan may take long to reach it.
fn search(probe: &Probe, text: String) -> Scan {
    let exact = probe
        .record(&text, 0..0, 0..0)
        .and_then(|record| record.type_name);
    let exact = exact.map(|type_name| vec![json!({"id": text, "type": type_name, "text": null})]);
    let others = probe.search(&text).map(move |found| {
        let others = found.iter().filter(|found| found.id != text);
        others.map(describe::found).collect()
    });
    Box::new(exact.into_iter().chain(others))
}

fn edit(
    probe: &Probe,
    id: &str,
    updater: impl FnOnce(&mut Transaction<'_>) -> Result<(), Error>,
) -> Result<Value, String> {
    let env = probe.environment().ok_or("the environment is gone")?;
    // The panel also shows guesses, and records under an id that hides a mutation's arguments.
    let edited = env.update(|tx| tx.contains(id).then(|| updater(tx)).transpose());
    let no_record = || format!("No committed record has the id {id}.");
    (edited.map_err(|error| error.to_string())?).ok_or_else(no_record)?;
    Ok(json!({}))
}
