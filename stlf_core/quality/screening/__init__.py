"""The prefilter's compiled loop. Each function takes `past`, a slice whose last hour is the one being judged."""
