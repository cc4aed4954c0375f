// A hill climber, as another program. Build it with: g++ -O2 -o climb climb.cpp
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <vector>

int main(int argc, char** argv) {
    if (argc != 5) {
        std::cerr << "usage: climb PROBLEM SEED SECONDS FLIPS\n";
        return 2;
    }
    std::ifstream file(argv[1]);
    std::mt19937 rng(std::atoi(argv[2]));
    const double seconds = std::atof(argv[3]);

    size_t items;
    double capacity, profit = 0, load = 0;
    file >> items >> capacity;
    std::vector<double> profits(items), weights(items);
    for (size_t item = 0; item < items; item++) file >> profits[item] >> weights[item];

    std::string packing(items, '0');
    auto flip = [&](size_t item) {
        const int sign = packing[item] == '0' ? 1 : -1;
        packing[item] += sign;
        profit += sign * profits[item];
        load += sign * weights[item];
    };
    std::vector<size_t> move;
    for (long step = 0; step % 1000 || std::clock() < seconds * CLOCKS_PER_SEC; step++) {
        const double before = profit;
        move.resize(1 + rng() % std::atoi(argv[4]));
        for (size_t& item : move) flip(item = rng() % items);
        if (load > capacity || profit < before)
            for (size_t item : move) flip(item);
        else if (profit > before)
            std::cout << packing << std::endl;  // Each better packing, so that the report has a curve.
    }
}
