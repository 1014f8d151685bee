"""Orders, from the lists that ERP systems and spreadsheets save."""

from linewise.files.orders.reading import OrderList, read_order_list, read_orders

__all__ = ["OrderList", "read_order_list", "read_orders"]
