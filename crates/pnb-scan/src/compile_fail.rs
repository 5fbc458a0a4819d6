//! Programs that must not compile. Each follows a twin that differs in one place and does.
//!
//! Only a nightly `rustdoc` checks the error codes.

/// Writes the twin with `good` between `before` and `after`, then the failing program with `bad`.
macro_rules! twins {
    ($name:ident, $code:literal, $before:literal, $good:literal | $bad:literal, $after:literal) => {
        #[doc = concat!("```\n", $before, $good, $after, "\n```")]
        #[doc = concat!("```compile_fail,", $code, "\n", $before, $bad, $after, "\n```")]
        mod $name {}
    };
}

twins!(
    rc_as_a_value,
    "E0277",
    "pnb_scan::PnbMap::new().insert(1, ",
    "std::sync::Arc" | "std::rc::Rc",
    "::new(1));"
);

twins!(
    rc_as_a_key_of_a_set,
    "E0277",
    "pnb_scan::PnbSet::new().insert(",
    "std::sync::Arc" | "std::rc::Rc",
    "::new(1));"
);

twins!(
    rc_as_a_key_of_the_binary_tree,
    "E0277",
    "pnb_scan::PnbBst::new().insert(",
    "std::sync::Arc" | "std::rc::Rc",
    "::new(1));"
);

twins!(
    a_value_that_is_not_sync,
    "E0277",
    "pnb_scan::PnbMap::new().insert(1, ",
    "Box" | "std::cell::Cell",
    "::new(1));"
);

twins!(
    a_borrowed_value,
    "E0597",
    "let name = String::new();
     pnb_scan::PnbMap::new().insert(1, ",
    "name.clone()" | "name.as_str()",
    ");"
);

twins!(
    a_reference_kept_past_its_snapshot,
    "E0505",
    "let snapshot = pnb_scan::PnbMap::from([(1, 10)]).snapshot();
     let value = snapshot.get(&1)",
    ".copied()" | "",
    "; drop(snapshot);
     assert!(value.is_some());"
);

twins!(
    a_change_kept_past_the_newer_snapshot,
    "E0505",
    "let map = pnb_scan::PnbMap::from([(1, 10)]);
     let (older, newer) = (map.snapshot(), map.snapshot());
     let change = older.diff(&newer).next();
     drop(",
    "map" | "newer",
    "); assert!(change.is_none());"
);

twins!(
    an_entry_kept_past_a_move_of_its_cursor,
    "E0502",
    "let mut cursor = pnb_scan::PnbMap::from([(1, 10)]).snapshot().cursor();
     let value = cursor.entry().map(|(_, value)| ",
    "*value" | "value",
    "); cursor.move_next();
     assert!(value.is_some());"
);

twins!(
    a_reference_taken_out_of_get_with,
    "E0521",
    "let mut kept = None;
     pnb_scan::PnbMap::from([(1, 10)]).get_with(&1, |value| kept = Some(",
    "*value" | "value",
    ")); assert!(kept.is_some());"
);

twins!(
    a_reference_taken_out_of_scan,
    "E0521",
    "let mut kept = Vec::new();
     let _ = pnb_scan::PnbMap::from([(1, 10)]).scan(0..5, |_, value| {
         kept.push(",
    "*value" | "value",
    "); std::ops::ControlFlow::Break(())
     });
     assert_eq!(kept.len(), 1);"
);

twins!(
    a_range_kept_past_its_map,
    "E0505",
    "let map = pnb_scan::PnbMap::from([(1, 10)]);
     let entries = map",
    ".snapshot().into_range(0..5)" | ".range(0..5)",
    "; drop(map);
     assert_eq!(entries.count(), 1);"
);

twins!(
    a_live_range_kept_past_its_map,
    "E0505",
    "let map = pnb_scan::PnbMap::from([(1, 10)]);
     let entries = map",
    ".snapshot().into_range(0..5)" | ".live_range(0..5)",
    "; drop(map);
     assert_eq!(entries.count(), 1);"
);

twins!(
    a_range_of_the_binary_tree_sent_to_another_thread,
    "E0277",
    "let set = pnb_scan::",
    "PnbSet" | "PnbBst",
    "::<u32>::new();
     let keys = set.range(0..5);
     std::thread::scope(|scope| drop(scope.spawn(move || keys.count())));"
);

// A search casts its query to the key type if the two differ at most in lifetimes. That is sound only
// while neither of these impls can make a key with a short lifetime comparable to a stored one.

twins!(
    a_key_is_not_comparable_to_itself_with_another_lifetime,
    "E0119",
    "#[derive(PartialEq, Eq, PartialOrd, Ord)]
     struct Key<'a>(&'a str);
     struct Other<'a>(&'a str);
     impl pnb_scan::Equivalent<Key<'static>> for Other<'_> {
         fn equivalent(&self, key: &Key<'static>) -> bool { self.0 == key.0 }
     }
     impl pnb_scan::Comparable<Key<'static>> for ",
    "Other" | "Key",
    "<'_> {
         fn compare(&self, key: &Key<'static>) -> std::cmp::Ordering { self.0.cmp(key.0) }
     }"
);

twins!(
    a_key_does_not_lend_itself_with_another_lifetime,
    "E0119",
    "struct Key<'a>(&'a str);
     struct Other<'a>(&'a str);
     type Lent<'a> = ",
    "Other" | "Key",
    "<'a>;
     impl<'a> std::borrow::Borrow<Lent<'a>> for Key<'static> {
         fn borrow(&self) -> &Lent<'a> { &Lent { 0: \"\" } }
     }"
);

// `fn(&u8)` is a subtype of `fn(&'static u8)`, and both are `'static`. Through a covariant
// collection, a function that keeps its argument for ever could be stored and then given a local.

twins!(
    a_map_is_invariant_in_its_values,
    "E0308",
    "type Of<T> = ",
    "std::collections::BTreeMap" | "pnb_scan::PnbMap",
    "<u8, T>; fn narrow<'a>(all: &'a Of<fn(&u8)>) -> &'a Of<fn(&'static u8)> { all }"
);

twins!(
    a_map_is_invariant_in_its_keys,
    "E0308",
    "type Of<T> = ",
    "std::collections::BTreeMap" | "pnb_scan::PnbMap",
    "<T, u8>; fn narrow<'a>(all: &'a Of<fn(&u8)>) -> &'a Of<fn(&'static u8)> { all }"
);

twins!(
    a_set_is_invariant,
    "E0308",
    "type Of<T> = ",
    "std::collections::BTreeSet" | "pnb_scan::PnbSet",
    "<T>; fn narrow<'a>(all: &'a Of<fn(&u8)>) -> &'a Of<fn(&'static u8)> { all }"
);

twins!(
    the_binary_tree_is_invariant,
    "E0308",
    "type Of<T> = ",
    "std::collections::BTreeSet" | "pnb_scan::PnbBst",
    "<T>; fn narrow<'a>(all: &'a Of<fn(&u8)>) -> &'a Of<fn(&'static u8)> { all }"
);
