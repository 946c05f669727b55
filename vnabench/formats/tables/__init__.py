"""Tables: CSV, tab-separated, and typed by hand."""

#: The columns of an entry's covariance.
VARIANCE_ROLES = ("var_re", "cov_re_im", "var_im")
