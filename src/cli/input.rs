//! The options that read and reduce a graph.
