"""The published estimators, by family. Each public function returns a `Result`."""
