"""`blend`: the published forecast. docs/methods/blend.md describes the method; model.py is the place to start."""

from stlf_core.models.blend.model import Blend

__all__ = ["Blend"]
