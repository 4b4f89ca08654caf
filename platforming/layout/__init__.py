"""A station as its planners describe it: track sections and posters in, explicit paths and a drawing out."""
