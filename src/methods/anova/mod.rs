//! Anova.
