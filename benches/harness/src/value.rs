//! Value types. A workload deals in words, and a map stores each as one of these.

/// A type of value.
pub trait Value: Clone + Send + Sync + 'static {
    /// The value that holds a word.
    fn new(word: u64) -> Self;

    /// Reads the word back.
    fn word(&self) -> u64;
}

impl Value for u64 {
    #[inline]
    fn new(word: u64) -> u64 {
        word
    }

    #[inline]
    fn word(&self) -> u64 {
        *self
    }
}

/// A value that owns 32 bytes of heap.
#[derive(Clone, Debug)]
pub struct Payload(Vec<u8>);

impl Value for Payload {
    #[inline]
    fn new(word: u64) -> Self {
        Self([word.to_le_bytes(); 4].as_flattened().to_vec())
    }

    #[inline]
    fn word(&self) -> u64 {
        u64::from_le_bytes(*self.0.first_chunk().expect("a payload has four words"))
    }
}
