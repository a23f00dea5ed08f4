"""Benchmarks against peers. Run each as a module: python -m benchmarks.accuracy"""
