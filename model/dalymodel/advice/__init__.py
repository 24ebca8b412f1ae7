"""Warnings on what a model may do, but seldom means to."""
