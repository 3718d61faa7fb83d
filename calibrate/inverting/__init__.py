"""From equity to assets: by compiled code for a call, and by searches under any other model."""
