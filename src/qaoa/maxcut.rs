//! Max-Cut.
