//! Validating features.

use super::Store;
use super::listener::with_listener;
use crate::analysis::validate::{Summary, Tolerances, ValidateOptions, Verdict, validate_layer, verdict_on};
use crate::error::{Error, Listener, Result};
use crate::topology::{Feature, Layer};

impl Layer {
    /// Validates every feature, on all threads, and hands each verdict to `each` in the order of
    /// [`features`](Self::features). An error from `each` ends the run.
    ///
    /// A building answers for its parts, which get no verdict of their own, and for its other children. Verdicts that
    /// the store has [kept](Store::validate) are read, and not worked out again.
    ///
    /// ```
    /// # use topostore::{Store, Tolerances};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let summary = town.validate(Tolerances::default(), |verdict| {
    ///     verdict.errors.iter().for_each(|fault| println!("{fault}"));
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert_eq!((summary.invalid, summary.features), (6, 66));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn validate<E: From<Error>>(
        &self,
        tolerances: Tolerances,
        each: impl FnMut(Verdict) -> Result<(), E>,
    ) -> Result<Summary, E> {
        self.validate_with(&ValidateOptions::default().tolerances(tolerances), each)
    }

    /// The same, with more options.
    ///
    /// ```
    /// # use topostore::{Store, ValidateOptions};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let (options, mut invalid) = (ValidateOptions::default().skip_valid(true), Vec::new());
    /// town.validate_with(&options, |verdict| Ok::<_, topostore::Error>(invalid.push(verdict.id)))?;
    /// assert_eq!(invalid.len(), 6);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn validate_with<E: From<Error>>(
        &self,
        options: &ValidateOptions,
        each: impl FnMut(Verdict) -> Result<(), E>,
    ) -> Result<Summary, E> {
        with_listener(self.budget, each, |each| Ok(validate_layer(self, options, false, each)?.0))
    }
}

impl Feature<'_> {
    /// Validates this feature alone, as [`Layer::validate`] would.
    ///
    /// ```
    /// # use topostore::{Store, Tolerances};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let verdict = town.feature("house-3")?.validate(Tolerances::default())?;
    /// assert_eq!(verdict.errors[0].message, "the shell is open along 4 edges");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn validate(&self, tolerances: Tolerances) -> Result<Verdict> {
        self.layer.budget.run(|| verdict_on(self, tolerances))
    }
}

impl Store {
    /// Does what [`Layer::validate_with`] does for one of its layers, and keeps the verdicts. The next run with the
    /// same tolerances checks only what has been edited or added since. A large solid that is known to be valid is also
    /// related to others from the pages near them alone.
    ///
    /// Nothing is kept if the store cannot be written, is busy, or has changed since `layer` was read. That is no
    /// error.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store, ValidateOptions};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// let validate = || {
    ///     let town = store.read()?.layer("town")?;
    ///     store.validate(&town, &ValidateOptions::default(), |_| Ok::<_, topostore::Error>(()))
    /// };
    /// assert_eq!(validate()?.reused, 0);
    /// assert_eq!(validate()?.reused, 66);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn validate<E: From<Error>>(
        &self,
        layer: &Layer,
        options: &ValidateOptions,
        each: impl FnMut(Verdict) -> Result<(), E>,
    ) -> Result<Summary, E> {
        with_listener(self.settings.budget, each, |each| self.validate_and_keep(layer, options, each))
    }

    fn validate_and_keep(&self, layer: &Layer, options: &ValidateOptions, each: Listener<Verdict>) -> Result<Summary> {
        let is_kept = self.file.has_committed(&layer.pages);
        let (summary, new) = validate_layer(layer, options, is_kept, each)?;
        if !new.is_empty() {
            // The answer has been given, and is right whether or not it is kept.
            _ = self.file.write().and_then(|writer| new.keep(layer, writer));
        }
        Ok(summary)
    }
}
