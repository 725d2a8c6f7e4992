"""Facts that several checks or steps need: the kind of response, groups, time, shapes and unusual rows."""
