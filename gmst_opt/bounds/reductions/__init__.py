"""Tests that remove edges and vertices before any bound is sought."""
