"""Networks from other tools. Each reader returns a `Draft`, which `assembly` turns into a case."""
