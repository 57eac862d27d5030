//! Questions about a type as GraphQL spells it, such as `[ID!]!`.

/// Whether the type refuses null.
pub fn is_non_null(ty: &str) -> bool {
    ty.ends_with('!')
}

/// The type without its outer `!`.
pub fn nullable(ty: &str) -> &str {
    ty.strip_suffix('!').unwrap_or(ty)
}

/// The type of the items, if it is a list.
pub fn item(ty: &str) -> Option<&str> {
    nullable(ty).strip_prefix('[')?.strip_suffix(']')
}

/// The name inside all wrappers.
pub fn named(ty: &str) -> &str {
    ty.trim_matches(['[', ']', '!'])
}

/// How many lists wrap the name.
pub fn list_depth(ty: &str) -> usize {
    ty.bytes().take_while(|&byte| byte == b'[').count()
}

/// Whether every value of `given` is a value of `expected`.
pub fn fits(mut given: &str, mut expected: &str) -> bool {
    loop {
        if is_non_null(expected) && !is_non_null(given) {
            return false;
        }
        match (item(given), item(expected)) {
            (Some(inner), Some(expected_inner)) => (given, expected) = (inner, expected_inner),
            _ => return nullable(given) == nullable(expected),
        }
    }
}

/// Whether the two have the same lists and `!`s around their names.
pub(crate) fn same_wrappers(a: &str, b: &str) -> bool {
    let is_wrapper = |byte: &u8| matches!(byte, b'[' | b']' | b'!');
    a.bytes()
        .filter(is_wrapper)
        .eq(b.bytes().filter(is_wrapper))
}
