//! Reading and writing rows. A transaction commits by itself once it has no requests left, so each
//! step of a change runs in the callback of the last request before it.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use js_sys::{Array, Function, Object, Promise, Reflect, Uint8Array};
use tasuki::storage::{Change, Read, Row, Write};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbKeyRange, IdbObjectStore, IdbRequest, IdbTransaction};

use super::Failure;
use super::bindings::Database;
use super::connection::STORE;

/// A read that has been asked for. Requests are answered in order.
struct Asked {
    keys: Keys,
    values: IdbRequest,
}

enum Keys {
    One(String),
    Many(IdbRequest),
}

/// A change that is under way.
struct Run {
    change: Change,
    store: IdbObjectStore,
    asked: Vec<Asked>,
    /// Takes the next step.
    resume: Option<Function>,
    failure: Option<Failure>,
}

pub(super) async fn get(database: &IdbDatabase, reads: Vec<Read>) -> Result<Vec<Row>, Failure> {
    let transaction = database.transaction_with_str(STORE)?;
    let asked = ask(&transaction.object_store(STORE)?, reads)?;
    end_of(&transaction).await?;
    Ok(answers(asked)?)
}

pub(super) async fn apply(database: &IdbDatabase, change: Change) -> Result<(), Failure> {
    let options = Object::new();
    let durability = if change.must_sync() {
        "strict"
    } else {
        "relaxed"
    };
    Reflect::set(&options, &"durability".into(), &durability.into())?;
    let database: &Database = database.unchecked_ref();
    let transaction = database.transaction(STORE, "readwrite", &options)?;
    let run = Rc::new(RefCell::new(Run {
        change,
        store: transaction.object_store(STORE)?,
        asked: Vec::new(),
        resume: None,
        failure: None,
    }));
    let resumed = run.clone();
    let resume = Closure::<dyn Fn()>::new(move || resumed.borrow_mut().step_or_abort());
    run.borrow_mut().resume = Some(resume.as_ref().clone().unchecked_into());
    run.borrow_mut().step_or_abort();
    let ended = end_of(&transaction).await;
    let failure = run.borrow_mut().failure.take();
    failure.map_or(ended.map_err(Failure::from), Err)
}

impl Run {
    fn step_or_abort(&mut self) {
        if let Err(failure) = self.step() {
            self.failure = Some(failure);
            // It fails only if the browser has aborted the transaction already.
            _ = self.store.transaction().abort();
        }
    }

    fn step(&mut self) -> Result<(), Failure> {
        let found = answers(std::mem::take(&mut self.asked))?;
        let (writes, reads) = self.change.step(found).map_err(Failure::Change)?;
        for write in writes {
            match write {
                Write::Put(key, value) => {
                    (self.store).put_with_key(&Uint8Array::from(&*value), &key.into())?
                }
                Write::Delete(key) => self.store.delete(&key.into())?,
                Write::Clear(keys) => self.store.delete(&key_range(keys)?)?,
            };
        }
        self.asked = ask(&self.store, reads)?;
        if let Some(last) = self.asked.last() {
            last.values.set_onsuccess(self.resume.as_ref());
        }
        Ok(())
    }
}

async fn end_of(transaction: &IdbTransaction) -> Result<(), JsValue> {
    let ended = Promise::new(&mut |resolve, reject| {
        transaction.set_oncomplete(Some(&resolve));
        transaction.set_onabort(Some(&reject));
    });
    let cause = |_| {
        transaction
            .error()
            .map_or("it was aborted".into(), JsValue::from)
    };
    JsFuture::from(ended).await.map(drop).map_err(cause)
}

fn key_range(keys: Range<String>) -> Result<JsValue, JsValue> {
    let (is_start_left_out, is_end_left_out) = (false, true);
    let range = IdbKeyRange::bound_with_lower_open_and_upper_open(
        &keys.start.into(),
        &keys.end.into(),
        is_start_left_out,
        is_end_left_out,
    );
    range.map(JsValue::from)
}

fn ask(store: &IdbObjectStore, reads: Vec<Read>) -> Result<Vec<Asked>, JsValue> {
    let ask_one = |read| match read {
        Read::Key(key) => Ok(Asked {
            values: store.get(&key.as_str().into())?,
            keys: Keys::One(key),
        }),
        Read::Range(keys, limit) => {
            let range = key_range(keys)?;
            Ok(Asked {
                keys: Keys::Many(store.get_all_keys_with_key_and_limit(&range, limit)?),
                values: store.get_all_with_key_and_limit(&range, limit)?,
            })
        }
    };
    reads.into_iter().map(ask_one).collect()
}

/// What something else has put there, and is not text and bytes, is passed over.
fn answers(asked: Vec<Asked>) -> Result<Vec<Row>, JsValue> {
    let bytes = |value: JsValue| Some(value.dyn_ref::<Uint8Array>()?.to_vec());
    let mut rows = Vec::with_capacity(asked.len());
    for Asked { keys, values } in asked {
        let values = values.result()?;
        match keys {
            Keys::One(key) => rows.extend(bytes(values).map(|value| (key, value))),
            Keys::Many(keys) => {
                let keys: Array = keys.result()?.unchecked_into();
                let all = keys.into_iter().zip(values.unchecked_into::<Array>());
                rows.extend(all.filter_map(|(key, value)| key.as_string().zip(bytes(value))));
            }
        }
    }
    Ok(rows)
}
