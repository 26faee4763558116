"""The order of building a given tree that serves demand soonest for the money."""

import heapq
import math

import numpy as np

from gmst_opt.core.arrays import Floats, Ints


def building_order(before: Ints, costs: Floats, demands: Floats) -> Ints:
    """The jobs, in the order that minimises the sum of each demand times the money spent until it
    is served. A job needs the one `before` it, or none if that is -1.

    It is Horn's rule: the chain of jobs with the most demand for its cost follows at once on the
    chain that it needs, and the two become one. A job that pays for itself counts as free.
    """
    count = len(before)
    # The last place stands for the supply, whose chain ends up with all jobs.
    cost, demand = [*np.maximum(costs, 0.0).tolist(), 0.0], [*demands.tolist(), 0.0]
    needs = np.where(before < 0, count, before).tolist()
    first, last, following = list(range(count + 1)), list(range(count + 1)), [-1] * (count + 1)

    def rank(chain: int) -> float:
        return -demand[chain] / cost[chain] if cost[chain] else -math.inf

    def chain_of(job: int) -> int:
        while first[job] != job:
            first[job] = first[first[job]]
            job = first[job]
        return job

    waiting = [(rank(job), job) for job in range(count)]
    heapq.heapify(waiting)
    while waiting:
        key, chain = heapq.heappop(waiting)
        if first[chain] != chain or key != rank(chain):
            continue
        earlier = first[chain] = chain_of(needs[chain])
        following[last[earlier]], last[earlier] = chain, last[chain]
        cost[earlier] += cost[chain]
        demand[earlier] += demand[chain]
        if earlier != count:
            heapq.heappush(waiting, (rank(earlier), earlier))
    order = [count]
    for _ in range(count):
        order.append(following[order[-1]])
    return np.array(order[1:], np.int64)
