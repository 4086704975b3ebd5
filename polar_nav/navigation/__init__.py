"""The Navigator: settings, time order, screening, alignment, frame policy and health."""
