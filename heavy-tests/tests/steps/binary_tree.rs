//! A key of a `PnbBst` may scan that tree whenever it is cloned or compared.

use std::rc::Rc;

use pnb_scan::PnbBst;

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;

#[test]
fn writes_end_although_clone_or_ord_calls_iter() {
    for event in [Event::Clone, Event::Compare] {
        let (ledger, bst) = (Ledger::default(), Rc::new(PnbBst::<Hooked<()>>::new()));
        let write = |key: u64, adds: bool| {
            let (inner, mut scans) = (Rc::clone(&bst), 0);
            let hook = move |fired| {
                if fired == event {
                    scans += 1;
                    assert!(scans < 100, "a write of {key} does not end");
                    inner.iter().next();
                }
                None
            };
            let key = Hooked::new(&ledger, key);
            with_hook(hook, || if adds { bst.insert(key) } else { bst.remove(&key) })
        };
        assert!((0..20).all(|n| write(n * 7 % 20, true)));
        assert!((0..10).all(|n| write(2 * n, false)));
        assert!(bst.iter().map(|key| key.0).eq((1..20).step_by(2)));
    }
}
