//! Stored records: an export, the `records` of one, or Relay's JSON.

#![no_main]

use tasuki::{Environment, RecordSource};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let exports = [input, &sealed(input)].map(RecordSource::decode);
    exports.iter().flatten().for_each(survives_storage);

    if let Ok(json) = serde_json::from_slice(input)
        && let Ok(source) = RecordSource::from_relay_json(&json)
    {
        let again = RecordSource::from_relay_json(&source.to_relay_json());
        assert_eq!(again.unwrap(), source);
        survives_storage(&source);
    }
});

/// An export with the right checksum, which mutation alone would hardly ever find.
fn sealed(records: &[u8]) -> Vec<u8> {
    let crc32 = crc32fast::hash(records.trim_ascii());
    let head = format!(r#"{{"format":"tasuki-records","version":1,"crc32":{crc32},"records":"#);
    [head.as_bytes(), records, b"}"].concat()
}

fn survives_storage(source: &RecordSource) {
    assert_eq!(&RecordSource::decode(source.encode()).unwrap(), source);

    let store = || Environment::builder().automatic_collection(false).build();
    let (env, copy) = (store(), store());
    let before = env.export().unwrap();
    if env.publish(source).is_err() {
        return assert_eq!(env.export().unwrap(), before);
    }
    let export = env.export().unwrap();
    copy.publish(&RecordSource::decode(export.encode()).unwrap())
        .unwrap();
    assert_eq!(copy.export().unwrap(), export);
    tasuki_fuzz::verify(&env);
}
