//! Scalars and enum values: those that look right for a field, and those that fit its type.

use serde_json::{Value, json};
use tasuki_compiler::schema::{TypeDef, TypeKind};
use tasuki_compiler::type_ref;

use super::options::{Field, Options};
use super::words::{ADJECTIVES, CITIES, FIRST_NAMES, LAST_NAMES, NOUNS, PEOPLE, VERBS};

/// How many hexadecimal digits follow the type in an id such as `User-1a2b3c4d5e`.
const ID_DIGITS: usize = 10;

/// Several choices out of one random number.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        let choice = self.0 % bound;
        self.0 /= bound;
        choice
    }

    fn among<T: Copy + Default>(&mut self, items: &[T]) -> T {
        let turn = self.below(items.len().max(1) as u64);
        pick(items, turn).copied().unwrap_or_default()
    }

    fn phrase(&mut self) -> String {
        format!("{} {}", self.among(ADJECTIVES), self.among(NOUNS))
    }

    fn sentence(&mut self) -> String {
        let (subject, verb, object) = (self.phrase(), self.among(VERBS), self.phrase());
        format!("The {subject} {verb} the {object}.")
    }

    fn slug(&mut self) -> String {
        self.phrase().replace(' ', "-")
    }

    /// Whatever is created is so a year before anything else happens to it.
    fn date(&mut self, field: &[String]) -> String {
        let year = match field.first().map(String::as_str) {
            Some("birth" | "birthday" | "born") => 1960 + self.below(40),
            Some("created" | "start" | "starts" | "started" | "joined") => 2023,
            _ => 2024,
        };
        format!("{year}-{:02}-{:02}", 1 + self.below(12), 1 + self.below(28))
    }

    fn time(&mut self) -> String {
        format!("{:02}:{:02}:00", self.below(24), self.below(60))
    }
}

pub(super) fn pick<T>(items: &[T], turn: u64) -> Option<&T> {
    items.get(turn.checked_rem(items.len() as u64)? as usize)
}

/// A value by the names of the field and of its scalar. What should agree within an object, as a
/// person's name and email do, comes from `owner_roll`.
pub(super) fn plausible(field: Field<'_>, owner_roll: u64, roll: u64) -> Value {
    let (name, dice) = (words(&field.def.name), &mut Dice(roll));
    let last = name.last().map_or("", String::as_str);
    if field.ty.kind == TypeKind::Enum {
        let all = || field.ty.values.iter();
        let current: Vec<_> = all().filter(|value| value.deprecation.is_none()).collect();
        let value = pick(&current, roll).copied().or(all().next());
        return value.map(|value| value.name.as_str()).into();
    }
    let scalar = folded(&field.ty.name);
    let is = |parts: &[&str]| parts.iter().any(|part| scalar.contains(part));
    match scalar.as_str() {
        "boolean" => (dice.below(2) == 0).into(),
        "id" => format!("{:0ID_DIGITS$x}", id_number(roll)).into(),
        "string" => text(field, &name, owner_roll, roll).into(),
        "int" | "long" | "short" | "bigint" | "int64" => integer(last, dice).into(),
        "float" | "double" => float(last, dice).into(),
        _ if field.ty.name.ends_with("Int") => integer(last, dice).into(),
        _ if field.ty.name.ends_with("Float") => float(last, dice).into(),
        _ if is(&["datetime", "timestamp", "instant"]) => {
            format!("{}T{}Z", dice.date(&name), dice.time()).into()
        }
        _ if is(&["date"]) => dice.date(&name).into(),
        _ if scalar.ends_with("time") => dice.time().into(),
        _ if is(&["duration"]) => format!("PT{}M", 1 + dice.below(59)).into(),
        _ if is(&["uuid", "guid"]) => uuid(roll).into(),
        _ if scalar.ends_with("url") || scalar.ends_with("uri") => url(dice).into(),
        _ if is(&["email"]) => text(field, &["email".into()], owner_roll, roll).into(),
        _ if is(&["html"]) => format!("<p>{}</p>", dice.sentence()).into(),
        _ if is(&["decimal", "money", "numeric"]) => {
            format!("{}.{:02}", dice.below(1000), dice.below(100)).into()
        }
        _ if is(&["json"]) || matches!(&*scalar, "any" | "map" | "object") => json!({}),
        _ => text(field, &name, owner_roll, roll).into(),
    }
}

fn integer(name: &str, dice: &mut Dice) -> u64 {
    match name {
        "age" => 18 + dice.below(60),
        "year" => 1990 + dice.below(35),
        "month" => 1 + dice.below(12),
        "day" => 1 + dice.below(28),
        "rating" => 1 + dice.below(5),
        "width" | "height" | "size" => 32 * (1 + dice.below(16)),
        "id" | "number" => 1 + dice.below(9999),
        _ => 1 + dice.below(99),
    }
}

fn float(name: &str, dice: &mut Dice) -> f64 {
    let (least, most) = match name {
        "lat" | "latitude" => (-90, 90),
        "lon" | "lng" | "longitude" => (-180, 180),
        "rating" => (1, 5),
        "ratio" | "probability" | "progress" => (0, 1),
        _ => (0, 100),
    };
    let hundredths = least * 100 + dice.below((most - least) as u64 * 100) as i64;
    hundredths as f64 / 100.0
}

fn text(field: Field<'_>, name: &[String], owner_roll: u64, roll: u64) -> String {
    let (dice, owner) = (&mut Dice(roll), &mut Dice(owner_roll));
    let (first, last) = (owner.among(FIRST_NAMES), owner.among(LAST_NAMES));
    let [city, country, country_code] = owner.among(CITIES);
    let is_person = (words(&field.owner.name).last()).is_some_and(|ty| PEOPLE.contains(&&**ty));
    let name_words: Vec<_> = name.iter().map(String::as_str).collect();
    match name_words[..] {
        [.., "first" | "given", "name"] => first.into(),
        [.., "last" | "family", "name"] | ["surname"] => last.into(),
        [.., "user", "name"]
        | [
            ..,
            "login" | "username" | "handle" | "nickname" | "nicknames",
        ] => format!("{first}{}", owner.below(100)).to_lowercase(),
        [.., "name"] if is_person => format!("{first} {last}"),
        [.., "email" | "emails"] => format!("{first}.{last}@example.com").to_lowercase(),
        [
            ..,
            "url" | "uri" | "href" | "link" | "website" | "avatar" | "image",
        ] => url(dice),
        [.., "path"] => format!("/{}", dice.slug()),
        [.., "slug" | "key" | "tag" | "tags"] => dice.slug(),
        [.., "at" | "time" | "timestamp"] => format!("{}T{}Z", dice.date(name), dice.time()),
        [.., "date" | "birthday"] => dice.date(name),
        [.., "city" | "location"] => city.into(),
        [.., "country"] => country.into(),
        [.., "country", "code"] => country_code.into(),
        [.., "street" | "address"] => {
            format!("{} {} Road", 1 + dice.below(99), capital(dice.among(NOUNS)))
        }
        [.., "zip" | "postcode"] | [.., "zip" | "postal", "code"] => {
            format!("{:05}", dice.below(100_000))
        }
        // These numbers are set aside for fiction.
        [.., "phone"] | [.., "phone", "number"] => format!("+1 202 555 01{:02}", dice.below(100)),
        [.., "color" | "colour"] => format!("#{:06x}", dice.below(1 << 24)),
        [.., "currency"] | [.., "currency", "code"] => dice.among(&["EUR", "JPY", "USD"]).into(),
        [.., "locale"] => dice.among(&["en-US", "fr-FR", "ja-JP"]).into(),
        [.., "version"] => format!("{}.{}.{}", dice.below(4), dice.below(20), dice.below(10)),
        [.., "uuid"] => uuid(roll),
        [.., "id" | "oid" | "sha" | "hash" | "token" | "cursor"] => format!("{roll:016x}"),
        [
            ..,
            "body" | "text" | "description" | "bio" | "summary" | "message" | "content",
        ] => dice.sentence(),
        _ => capital(&dice.phrase()),
    }
}

/// A value for an id or a key field, which another object is unlikely to have.
pub(super) fn distinct(options: &Options, field: Field<'_>, roll: u64) -> Value {
    let is_id = *field.def.name == *"id";
    match plausible(field, roll, roll) {
        // Each type has its own remainder, as the store refuses one id on two types.
        Value::Number(number) if !number.is_f64() => {
            let types = options.model().types();
            let index = types.iter().position(|ty| ty.name == field.owner.name);
            let (count, index) = (types.len() as u64, index.unwrap_or_default() as u64);
            ((1 + roll % (i32::MAX as u64 / count - 1)) * count + index).into()
        }
        Value::String(text) if matches!(&*field.ty.name, "ID" | "String") => {
            let number = id_number(roll);
            match text.split_once('@') {
                _ if is_id => format!("{}-{number:0ID_DIGITS$x}", field.owner.name).into(),
                Some((person, host)) => format!("{person}.{:x}@{host}", number >> 16).into(),
                None => format!("{text}-{:x}", number >> 16).into(),
            }
        }
        value => value,
    }
}

/// The type that a made-up id spells, so that `node(id:)` knows it with no earlier request.
pub(super) fn type_in(id: &str) -> Option<&str> {
    let (ty, digits) = id.split_once('-')?;
    (digits.len() == ID_DIGITS && digits.bytes().all(|b| b.is_ascii_hexdigit())).then_some(ty)
}

fn id_number(roll: u64) -> u64 {
    roll >> (64 - 4 * ID_DIGITS)
}

fn uuid(roll: u64) -> String {
    let (high, low) = (roll >> 32, roll as u32);
    format!("{high:08x}-0000-4000-8000-0000{low:08x}")
}

fn url(dice: &mut Dice) -> String {
    format!("https://example.com/{}-{}", dice.slug(), dice.below(1000))
}

/// Whether a server could give `value` for `ty`, which wraps `named`. An enum takes any name, as a
/// test may play a newer server.
pub(super) fn fits(named: &TypeDef, ty: &str, value: &Value) -> bool {
    if value.is_null() {
        return !type_ref::is_non_null(ty);
    }
    if let Some(item) = type_ref::item(ty) {
        let items = value.as_array();
        return items.is_some_and(|items| items.iter().all(|value| fits(named, item, value)));
    }
    let is_integer = value.is_i64() || value.is_u64();
    match &*named.name {
        "Boolean" => value.is_boolean(),
        "Int" => is_integer,
        "Float" => value.is_number(),
        "String" => value.is_string(),
        "ID" => value.is_string() || is_integer,
        _ => named.kind == TypeKind::Scalar || (named.kind == TypeKind::Enum && value.is_string()),
    }
}

/// `value` as the value of a field that takes after it, as an `id` does after an argument.
pub(super) fn coerce(field: Field<'_>, value: &Value) -> Option<Value> {
    let value = match (&*field.ty.name, value) {
        ("ID" | "String", Value::Number(number)) => number.to_string().into(),
        ("Int", Value::String(digits)) => digits.parse::<i32>().ok()?.into(),
        _ => value.clone(),
    };
    let is_stranger = |name: &str| !field.ty.values.iter().any(|known| *known.name == *name);
    let is_stranger = field.ty.kind == TypeKind::Enum && value.as_str().is_some_and(is_stranger);
    let is_leaf = field.ty.kind.is_leaf();
    (is_leaf && !is_stranger && fits(field.ty, &field.def.ty, &value)).then_some(value)
}

/// `per_page` and `perPage` both give `perpage`.
pub(super) fn folded(name: &str) -> String {
    name.replace('_', "").to_lowercase()
}

/// `avatarURL` and `avatar_url` both give `avatar`, `url`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push('_');
        }
        spaced.push(letter.to_ascii_lowercase());
        previous = letter;
    }
    let words = spaced.split('_').filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

fn capital(text: &str) -> String {
    let mut letters = text.chars();
    let first = letters.next().map(|letter| letter.to_ascii_uppercase());
    first.into_iter().chain(letters).collect()
}
